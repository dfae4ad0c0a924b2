"""From the choices on the Data page to an analysis."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import pandas as pd

from ....base.notes import Note, silenced
from ....errors import StagewidgetsError
from ....model.prior import Prior
from ....model.rule_prior import RulePrior
from ....results.facts import specification
from ....workflow.analysis import Analysis, prepare_frame
from ...kit.code import Recipe
from .choices import Choices
from .sources import Loaded
from .variable import COVARIATE


def prepared(
    loaded: Loaded,
    frame: pd.DataFrame,
    choices: Choices,
    options: Mapping[str, Any],
    doubts: tuple[Note, ...],
) -> tuple[Analysis, Recipe]:
    """Return the analysis, and how to reach it. Any of `options` that is empty is not passed."""
    arguments = choices.arguments() | {name: value for name, value in options.items() if value}
    if loaded.na_values is not None:
        arguments["na_values"] = loaded.na_values
    recipe = Recipe(
        loaded.expression,
        loaded,
        recodes=choices.recodes(),
        bands=choices.bands(),
        names=choices.renames(),
        choices=arguments,
        notes=doubts,
    )
    with silenced() as said:
        table = recipe.table(frame)
    prepare = partial(prepare_frame, table, [*loaded.notices, *said, *doubts], **arguments)
    return _under_a_fitting_prior(prepare, choices), recipe


def censored_level(analysis: Analysis, shown: dict[Any, Any]) -> Any:
    """Return the outcome's own level that its labels gave as the one without an event, if any."""
    if (position := specification(analysis).question.censored) is None:
        return None
    label = str(analysis.levels[analysis.outcome][position])
    return next((level for level in shown if str(shown[level]) == label), None)


def _under_a_fitting_prior(prepare: Callable[..., Analysis], choices: Choices) -> Analysis:
    """Prepare under the recommended prior, unless an order or covariates call for the paper's."""
    if (covariates := choices.names(COVARIATE)) or choices.ordered:
        return prepare(prior=Prior(covariates=dict.fromkeys(covariates, 1.0)))
    if choices.question_first:
        return prepare()
    try:
        analysis = prepare()
    except StagewidgetsError:  # perhaps too large for the paper's prior; if not, it raises again
        return prepare(prior=RulePrior())
    return analysis.with_prior(analysis.recommended_prior)
