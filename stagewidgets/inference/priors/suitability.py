"""Where the paper's prior finds no structure, and how long it would take to find none."""

from ...base.checks import plural, quoted
from ...base.jit import available_threads
from ...base.notes import Note
from ...model.prior import Prior
from ...model.rule_prior import RulePrior
from ...model.specification import Specification
from ...sampler.settings import Settings
from .drivers import markov_depths

_MANY_CONTEXTS = 64
_FEW_ROWS = 10  # a context
# The distance penalty makes about ξ/2 stages a context, whatever the data say.
_FORCED_STAGES = 8
# Seconds on one core to update one context, and to weigh one stage's covariates for it.
_UPDATE_SECONDS, _COVARIATE_SECONDS = 1.2e-6, 4e-8


def prior_notes(spec: Specification) -> list[Note]:
    """Say if the paper's prior is asked to stage more contexts than it can."""
    depth = max(spec.learned, key=spec.tree.size)
    contexts, prior = spec.tree.size(depth), spec.prior
    if not isinstance(prior, Prior) or spec.prior_only or contexts <= _MANY_CONTEXTS:
        return []
    if contexts * prior.xi / 2 <= _FORCED_STAGES and spec.table.rows >= _FEW_ROWS * contexts:
        return []
    name = spec.tree.names[depth]
    text = (
        f"{quoted(name)} has {contexts:,} contexts for {plural(spec.table.rows, 'row')}. Among so "
        "many, the paper's prior finds little or no structure: it keeps many small stages, "
        "whatever the data say."
    )
    advice = (
        "Pass prior=RulePrior() for stages that read as rules, or confounders= in place of order= "
        "for the effect."
    )
    return [Note("many_contexts", text, advice, {"prior": RulePrior()}, columns=(name,))]


def expected_seconds(spec: Specification, settings: Settings) -> float:
    """Guess how long the Markov chains will take, within a factor of a few."""
    covariates = sum(weight > 0 for weight in spec.prior.covariates.values())
    sizes = [spec.tree.size(depth) for depth in markov_depths(spec, settings)]
    sweep = sum(n * (_UPDATE_SECONDS + covariates * _COVARIATE_SECONDS * n / 8) for n in sizes)
    iterations = settings.tune + settings.draws * settings.thin
    return sweep * iterations * settings.chains / min(available_threads(), settings.chains)


def duration_words(seconds: float) -> str:
    """Write a rough length of time."""
    for unit, length in (("day", 86_400), ("hour", 3_600), ("minute", 60)):
        if seconds >= 1.5 * length:
            return plural(seconds / length, unit)
    return plural(max(round(seconds, -1 if seconds > 20 else 0), 1), "second")
