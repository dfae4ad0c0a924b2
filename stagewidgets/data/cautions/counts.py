"""Noticing counts that are about to be ignored, and weights that are taken for counts."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from ...base.checks import plural, quoted
from ...base.notes import Note
from ..columns import plain_name

_CERTAIN_NAME = re.compile(r"_?freq_?|fweight")  # R's, Stata's and SAS's own
_LIKELY_NAME = re.compile(
    r"(.*[ _.])?(n|freq|frequency|frequencies|counts?|total|cases|number|weights?|size|len|anzahl)"
    r"|(n|num|no|number|count)[ _.].*"
)
_WEIGHT_NAME = re.compile(r"(?!f_?w|freq).*(weight|wgt|wght|wt|gewicht|peso|poids).*|p?w\d*")
_MOST_CELLS = 100_000
_FEW_LEVELS = 12


def frequency_notices(frame: pd.DataFrame, used: Collection[int | None]) -> list[Note]:
    """Warn of a column that looks like frequencies. `used` are the columns with a role."""
    if not 2 <= len(frame) <= _MOST_CELLS:
        return []
    unused = [j for j in range(frame.shape[1]) if j not in used]
    for j, name in enumerate(map(plain_name, frame.columns)):
        word = str(name).strip().casefold()
        named = bool(_LIKELY_NAME.fullmatch(word))
        certain = bool(_CERTAIN_NAME.fullmatch(word))
        if not (certain or named or unused == [j]) or not _could_count(frame.iloc[:, j]):
            continue
        if (certain and j in unused) or _lists_cells(frame, j, 0.1 if named or certain else 0.75):
            text = (
                f"Column {quoted(name)} looks like frequencies, adding up to "
                f"{frame.iloc[:, j].astype(float).sum():,.0f}, but each of the "
                f"{plural(len(frame), 'row')} was counted once."
            )
            advice = f'If it is, pass counts="{name}".'
            return [Note("frequencies", text, advice, {"counts": name}, columns=(name,))]
    return []


def weight_notices(frame: pd.DataFrame, counted: int, counts: np.ndarray) -> list[Note]:
    """Warn that the `counts` in a column look like survey weights, with a row for each person."""
    name = plain_name(frame.columns[counted])
    word = str(name).strip().casefold()
    if _WEIGHT_NAME.fullmatch(word):
        suspect = len(counts) >= 20 and counts.mean() >= 2
    else:
        # A long table of real counts has many small ones.
        suspect = len(counts) >= 100 and np.quantile(counts, 0.05) >= 20
        suspect &= not (_LIKELY_NAME.fullmatch(word) or _CERTAIN_NAME.fullmatch(word))
    if not suspect or _lists_cells(frame.iloc[:_MOST_CELLS], counted, 0.1):
        return []
    text = (
        f"Column {quoted(name)} looks like survey weights, but was taken as frequencies: "
        f"{plural(len(counts), 'row')} count as {counts.sum():,.0f} independent cases. If they "
        "are weights, the interval is far too narrow."
    )
    advice = f"If so, pass weights={name!r} in place of counts=."
    remedy = {"counts": None, "weights": name}
    return [Note("weights_as_counts", text, advice, remedy, leads=True, columns=(name,))]


def _could_count(column: pd.Series) -> bool:
    if column.dtype.kind not in "iuf":
        return False
    values = column.to_numpy(dtype=float, na_value=np.nan)
    whole = np.isfinite(values).all() and (values >= 0).all() and (values == values.round()).all()
    return bool(whole and values.max() > 1 and not (np.diff(values) == 1).all())  # no row numbers


def _lists_cells(frame: pd.DataFrame, counts: int, share: float) -> bool:
    """Say whether the other columns list, once each, at least `share` of their combinations."""
    others = frame.iloc[:, [j for j in range(frame.shape[1]) if j != counts]]
    try:
        # A percentage beside the counts is no part of the cell.
        codes = [
            column.factorize(use_na_sentinel=False)[0]
            for _, column in others.items()
            if column.dtype.kind != "f" or (column.dropna() % 1 == 0).all()
        ]
    except (TypeError, NotImplementedError):
        return False
    sizes = [int(code.max()) + 1 for code in codes]
    if len(codes) < 2 or max(sizes) > max(_FEW_LEVELS, len(frame) / 2):
        return False
    filled = np.log(len(frame) / share) >= np.log(sizes).sum()
    return bool(filled and not pd.DataFrame(dict(enumerate(codes))).duplicated().any())
