"""Convergence diagnostics, on quantities that do not depend on how stages are numbered."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..base.checks import listing
from ..base.notes import Note
from ..model.event_tree import EventTree
from ..sampler.chain import MOVES
from ..sampler.driver import Draws
from .priors.staging import Staging

R_HAT_LIMIT = 1.01
ESS_PER_CHAIN = 100
_LEAST_DRAWS = 4


def structure_traces(tree: EventTree, stagings: Mapping[int, Staging]) -> dict[str, np.ndarray]:
    """Return the (chain, draw) log posterior and stage count of each variable."""
    traces = {}
    for depth, staging in stagings.items():
        traces[f"log_posterior[{tree.names[depth]}]"] = staging.log_posterior
        traces[f"stages[{tree.names[depth]}]"] = staging.stage_counts()
    return traces


def diagnose(traces: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """Tabulate R-hat, ESS and MCSE. What is undefined for a trace is NaN."""
    return pd.DataFrame(
        [_diagnose(trace) for trace in traces.values()],
        index=list(traces),
        columns=["r_hat", "ess_bulk", "ess_tail", "mcse_mean"],
    )


def _diagnose(trace: np.ndarray) -> tuple[float, float, float, float]:
    from arviz_stats.base import array_stats  # slow to import

    if trace.shape[1] < _LEAST_DRAWS:
        return np.nan, np.nan, np.nan, np.nan
    # One partition's log posterior, summed in another order, differs in its last digits.
    resolution = 1e-12 * max(np.abs(trace).max(), 1e-300)
    distinct, rank = np.unique(trace, return_inverse=True)
    is_new = np.r_[True, np.diff(distinct) > resolution]
    trace = distinct[is_new][np.cumsum(is_new) - 1][rank].reshape(trace.shape).astype(float)
    if is_new.sum() == 1:
        return np.nan, np.nan, np.nan, 0.0
    axes = {"chain_axis": 0, "draw_axis": 1}
    if (trace == trace[:, :1]).all():  # each chain is stuck, and not in one place
        return np.inf, float(len(trace)), float(len(trace)), np.nan
    with np.errstate(invalid="ignore", divide="ignore"):
        r_hat = np.nan if len(trace) == 1 else array_stats.rhat(trace, **axes)
        return (
            float(r_hat),
            float(array_stats.ess(trace, method="bulk", **axes)),
            float(array_stats.ess(trace, method="tail", prob=(0.05, 0.95), **axes)),
            float(array_stats.mcse(trace, method="mean", **axes)),
        )


def convergence_notes(table: pd.DataFrame, chains: int, draws: int) -> list[Note]:
    """Say what looks wrong in a table from `diagnose`, and what to do."""
    if draws < _LEAST_DRAWS:
        text = "There are too few draws to judge convergence."
        return [Note("few_draws", text, "Raise draws=.", arguments=("draws",))]
    notes = []
    if len(high := table["r_hat"][table["r_hat"] > R_HAT_LIMIT]):
        text = (
            f"The chains disagree: R-hat is above {R_HAT_LIMIT} for {listing(high.index)} "
            f"(up to {high.max():.3f}). Do not rely on these results yet."
        )
        advice = "Fit again with larger tune= and thin=, or call sample_more()."
        notes.append(Note("r_hat", text, advice, leads=True, arguments=("tune", "thin")))
    ess = table[["ess_bulk", "ess_tail"]].min(axis=1)
    if len(low := ess[ess < ESS_PER_CHAIN * chains]):
        text = (
            f"There are few effective draws: ESS is under {ESS_PER_CHAIN * chains} for "
            f"{listing(low.index)} (down to {low.min():.0f})."
        )
        advice = "Raise draws= or thin=, or call sample_more()."
        notes.append(Note("few_draws", text, advice, arguments=("draws", "thin")))
    return notes


def acceptance(tree: EventTree, variables: Mapping[int, Draws]) -> pd.DataFrame:
    """Tabulate how often each move changed the partition, over all chains and warm-up."""
    rows = []
    for depth, draws in variables.items():
        tally = np.sum([checkpoint.tally for checkpoint in draws.checkpoints], axis=0)
        rows += [
            (tree.names[depth], move, proposed, accepted, accepted / proposed)
            for move, (proposed, accepted) in zip(MOVES, tally, strict=True)
            if proposed
        ]
    table = pd.DataFrame(rows, columns=["variable", "move", "proposed", "accepted", "rate"])
    return table.set_index(["variable", "move"])
