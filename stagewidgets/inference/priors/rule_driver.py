"""A run under the rule prior: solve each variable once, then draw independent trees."""

from collections.abc import Generator, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...base.checks import check_draw_memory, stream
from ...base.jit import available_threads
from ...model.constraints import arms_apart
from ...model.rule_prior import RulePrior
from ...model.specification import Specification
from ...rules.forest import Forest
from ...rules.posterior import RulePosterior
from ...rules.problem import RuleProblem, Scope
from ...sampler.driver import Samples
from ...sampler.settings import Settings

_SAMPLING_STREAM = 0
_MANY_CONTEXTS = 2**18  # beyond this, memory is scarce, and a pass up is a small part of the work
_TREE_BYTES = 256  # a guess, that only has to catch a slip


@dataclass(frozen=True, eq=False)
class RuleDraws:
    """One variable's trees. They are far smaller than labels for every context would be."""

    forests: tuple[Forest, ...]  # by chain
    log_posterior: np.ndarray  # (chain, draw)
    scope: Scope

    def part(self, draws: slice) -> "RuleDraws":
        """Keep some draws of each chain."""
        log_posterior = self.log_posterior[:, draws]
        log_posterior.flags.writeable = False
        return RuleDraws(tuple(forest[draws] for forest in self.forests), log_posterior, self.scope)


def rule_problem(spec: Specification, depth: int) -> RuleProblem:
    """Return the distribution of one variable's rule trees."""
    prior, tree, treatment = spec.prior, spec.tree, spec.question.treatment
    assert isinstance(prior, RulePrior)
    peopled = np.flatnonzero(spec.counts.rows(depth))
    return RuleProblem(
        codes=tree.codes(depth, peopled),
        widths=np.array([tree.width(j) for j in range(depth)], dtype=np.int64),
        counts=spec.counts.at(depth)[peopled],
        split=prior.split,
        a=prior.a,
        min_rows=prior.min_rows,
        max_depth=prior.max_depth,
        keep=() if treatment is None or treatment >= depth else (treatment,),
        prior_only=spec.prior_only,
        first=treatment if arms_apart(prior, spec.question, depth) else None,
    )


class RuleDriver:
    """A `Driver` for the rule prior. A longer run repeats a shorter one's draws and adds more."""

    tune_records = 0

    def __init__(
        self,
        spec: Specification,
        settings: Settings,
        resume: Samples | None = None,
        solved: dict[int, Any] | None = None,
    ) -> None:
        self._spec = spec
        self.exact = {} if solved is None else solved
        self.settings = replace(settings, tune=0, thin=1)
        self.iteration = resume.iteration if resume else 0
        variables: Mapping[int, Any] = resume.variables if resume else {}
        self._draws: dict[int, RuleDraws] = dict(variables)
        self.plan(settings.draws)

    @property
    def total(self) -> int:
        """The number of draws planned for each chain."""
        return self.settings.draws

    @property
    def kept(self) -> int:
        """The number of draws so far in each chain."""
        return self.iteration

    records = kept

    def plan(self, draws: int) -> None:
        """Change how many draws each chain keeps in the end."""
        chains = self.settings.chains
        check_draw_memory(
            chains * draws * len(self._spec.learned) * _TREE_BYTES,
            f"{chains:,} chains of {draws:,} draws",
            "Ask for fewer draws or chains.",
        )
        self.settings = replace(self.settings, draws=max(draws, self.kept))

    def recorded(self, key: int) -> RuleDraws:
        """Return a variable's draws so far."""
        return self._draws[key].part(slice(self.iteration))

    def snapshot(self) -> Samples:
        """Return the draws so far."""
        variables: dict[int, Any] = {depth: self.recorded(depth) for depth in self._spec.learned}
        return Samples(replace(self.settings, draws=self.kept), self.iteration, variables)

    def steps(
        self, seconds: float = 0.25, iterations: int | None = None, threads: int | None = None
    ) -> Generator[int, None, None]:
        """Draw everything, then release it in chunks of `iterations`, or at once."""
        depths = self._spec.learned[::-1]
        each = threads and max(threads // len(depths), 1)  # variables are solved side by side
        with ThreadPoolExecutor(threads or available_threads(), "stagewidgets") as pool:
            futures = [pool.submit(self._draw, depth, each) for depth in depths]
            # Yielding while the kernels work keeps a bar, or a widget, alive.
            while wait(futures, None if iterations else seconds).not_done:
                yield self.iteration
            for future in futures:
                future.result()
        while self.iteration < self.total:
            self.iteration = min(self.iteration + (iterations or self.total), self.total)
            yield self.iteration

    def _draw(self, depth: int, threads: int | None) -> None:
        earlier = self._draws.get(depth)
        done = 0 if earlier is None else earlier.log_posterior.shape[1]
        if done >= self.total:
            return
        if depth not in self.exact:
            scope = None if earlier is None else earlier.scope
            self.exact[depth] = RulePosterior(
                rule_problem(self._spec, depth), scope, threads=threads
            )
        forests, log_posteriors = [], []
        for chain in range(self.settings.chains):
            rng = stream(self.settings.seed, _SAMPLING_STREAM, depth, chain)
            forest, log_posterior = self.exact[depth].draw(self.total, rng)
            if earlier is not None:  # a saved file's draws stand, whatever drew them
                forest = Forest.join([earlier.forests[chain], forest[done:]])
                log_posterior[:done] = earlier.log_posterior[chain]
            forests.append(forest)
            log_posteriors.append(log_posterior)
        if self._spec.tree.size(depth) > _MANY_CONTEXTS:
            self.exact[depth].shrink()
        scope = self.exact[depth].scope
        self._draws[depth] = RuleDraws(tuple(forests), np.array(log_posteriors), scope)
