"""What runs a fit's prior, and what reads its draws."""

from collections.abc import Generator, Mapping
from typing import Any, Protocol

from ...errors import StagewidgetsError
from ...model.rule_prior import RulePrior
from ...model.specification import Specification
from ...sampler.driver import Sampler, Samples
from ...sampler.settings import Settings
from .partition_staging import PartitionStaging
from .problems import problems_of, starts_of
from .rule_driver import RuleDriver
from .rule_staging import RuleStaging
from .staging import Staging


class Driver(Protocol):
    """A resumable run of all learned variables. `Sampler` documents each member."""

    settings: Settings
    iteration: int
    tune_records: int
    exact: dict[int, Any]

    @property
    def total(self) -> int: ...  # noqa: D102
    @property
    def records(self) -> int: ...  # noqa: D102
    @property
    def kept(self) -> int: ...  # noqa: D102
    def plan(self, draws: int) -> None: ...  # noqa: D102
    def recorded(self, key: int) -> Any: ...  # noqa: D102
    def snapshot(self) -> Samples: ...  # noqa: D102
    def steps(  # noqa: D102
        self, seconds: float = ..., iterations: int | None = ..., threads: int | None = ...
    ) -> Generator[int, None, None]: ...


def start_driver(spec: Specification, settings: Settings, init: Any, keep_tune: bool) -> Driver:
    """Set up a new run."""
    if not isinstance(spec.prior, RulePrior):
        problems, starts = problems_of(spec, settings.method), starts_of(spec, init)
        return Sampler(problems, settings, starts=starts, keep_tune=keep_tune)
    markov = {"method='mcmc'": settings.method == "mcmc", "moves=": settings.moves, "init=": init}
    if asked := [name for name, given in markov.items() if given]:
        raise StagewidgetsError(
            f"The rule prior is drawn exactly, with no Markov chain, so {asked[0]} does not "
            "apply. Leave it out, or pass prior=Prior() for the paper's prior."
        )
    return RuleDriver(spec, settings)


def resume_driver(
    spec: Specification, settings: Settings, samples: Samples, solved: dict[int, Any]
) -> Driver:
    """Set up a run that goes on from `samples`."""
    if isinstance(spec.prior, RulePrior):
        return RuleDriver(spec, settings, samples, solved)
    return Sampler(problems_of(spec, settings.method), settings, resume=samples, exact=solved)


def markov_depths(spec: Specification, settings: Settings) -> list[int]:
    """Return the learned variables that need MCMC."""
    if isinstance(spec.prior, RulePrior):
        return []
    return [depth for depth in spec.learned if not settings.is_exact(spec.tree.size(depth))]


def stagings_of(
    spec: Specification, variables: Mapping[int, Any], solved: dict[int, Any]
) -> dict[int, Staging]:
    """Put each variable's draws behind the interface that both priors share."""
    staging = RuleStaging if isinstance(spec.prior, RulePrior) else PartitionStaging
    return {depth: staging(spec, depth, draws, solved) for depth, draws in variables.items()}
