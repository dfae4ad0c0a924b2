"""The confounders in each arm, as they were observed."""

import numpy as np
import pandas as pd

from ...data.values import Level
from ...errors import StagewidgetsError
from .balance import SIDES, standardised
from .rows.sample import Sample
from .rows.summaries import by_arm
from .whom.groups import level_index

_COLUMNS = ("rows", "mean", "sd", "missing")


def baseline_table(sample: Sample, arms: list[int]) -> pd.DataFrame:
    """Summarise each confounder, or each of its levels, in two arms."""
    table, counts = sample.spec.table, sample.rows.counts
    if not sample.confounders:
        raise StagewidgetsError("There are no confounders to describe.")
    sides = [sample.arm == arm for arm in arms]
    totals = np.array([counts[side].sum() for side in sides])
    measured, names, parts = by_arm(sample)[:, arms], [], []
    levels: list[Level] = []
    for depth in sample.confounders:
        labels: tuple[Level, ...] = ("",)
        if depth in table.continuous:
            rows, means, variances = measured[..., [table.continuous.index(depth)]]
            seen, sds = rows, np.sqrt(variances)
        else:
            codes, width = sample.levels(depth), len(table.levels[depth])
            # A gap's level comes last. A column that is all gaps keeps it, so as to have a row.
            known = max(width - (depth in table.gaps), 1)
            rows, mass = (
                np.array([np.bincount(codes[side], of[side], width)[:known] for side in sides])
                for of in (counts, sample.design.mass)
            )
            seen = rows.sum(axis=1, keepdims=True)
            with np.errstate(invalid="ignore"):
                means = mass / mass.sum(axis=1, keepdims=True)
            shown = slice(int(known == 2), known)
            labels, rows, means = table.levels[depth][shown], rows[:, shown], means[:, shown]
            variances, sds = means * (1 - means), np.full(means.shape, np.nan)
        missing = np.broadcast_to(totals[:, None] - seen, rows.shape)
        parts.append(np.stack([rows, means, sds, missing, variances]))
        names += [table.names[depth]] * len(labels)
        levels += labels
    *values, variances = np.concatenate(parts, axis=2)
    columns = {
        f"{name}_{side}": of[number].astype(np.int64 if name in ("rows", "missing") else float)
        for number, side in enumerate(SIDES)
        for name, of in zip(_COLUMNS, values, strict=True)
    }
    found = pd.DataFrame(columns, level_index(names, levels))
    found["difference"] = standardised(values[1], variances)
    found.attrs["rows"] = dict(zip(SIDES, totals.tolist(), strict=True))
    return found
