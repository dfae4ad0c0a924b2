"""Columns of text to typed columns: missing values, numbers and truth values."""

import re
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from .. import limits
from ..base.checks import quoted
from .levels import natural_key
from .missing import NA_VALUES, Markers, marker_notice
from .values import tidy_text

_OTHER_MARK = {".": ",", ",": "."}
_GROUPING = " \xa0\u202f'’"
# No leading zeros: those mark a code, which keeps its spelling.
_NUMBER = {
    mark: re.compile(
        rf"[+\-−]?(?:(?:0|[1-9][0-9]*|[1-9][0-9]{{0,2}}(?:[{other}{_GROUPING}][0-9]{{3}})+)"
        rf"(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][+-]?[0-9]{{1,3}})?"
    )
    for mark, other in _OTHER_MARK.items()
}
_TRUTH = {"true": True, "false": False}


def typed_frame(
    names: Sequence[Hashable],
    columns: Sequence[np.ndarray],
    markers: Markers,
    decimal: str | None,
    comma_separated: bool,
    notices: list[str],
) -> pd.DataFrame:
    """Type each column. One that is unsure of its decimal mark follows the others."""
    factors: list[tuple[np.ndarray, list[str | None]]] = []
    for name, column in zip(names, columns, strict=True):
        codes, raw = pd.factorize(column)
        tidy = [tidy_text(text) for text in raw]
        if marked := [i for i, text in enumerate(tidy) if text in markers.texts(name) and text]:
            found = {tidy[i] for i in marked}
            notices.append(marker_notice(name, found, int(np.isin(codes, marked).sum()), markers))
        factors.append(
            (codes, [None if text in markers.texts(name) else text or None for text in tidy])
        )
    possible = [_possible_marks(texts) for _, texts in factors]
    shown = {marks[0] for marks in possible if len(marks) == 1}
    typed = {}
    for j, ((codes, texts), marks) in enumerate(zip(factors, possible, strict=True)):
        if decimal is not None:
            marks = [mark for mark in marks if mark == decimal]
        elif len(marks) == 2:
            marks = list(shown)
            if len(shown) != 1:
                marks = _unsure(names[j], texts, comma_separated, notices)
        typed[j] = _typed_values(texts, marks[0] if marks else None).take(codes)
    return pd.DataFrame(typed).set_axis(list(names), axis=1)


def _possible_marks(texts: list[str | None]) -> list[str]:
    """Return the decimal marks under which every text is a number."""
    return [
        mark for mark, number in _NUMBER.items() if all(number.fullmatch(t) for t in texts if t)
    ]


def _unsure(
    name: Hashable, texts: list[str | None], comma_separated: bool, notices: list[str]
) -> list[str]:
    """Decide a column such as 1,234, which is a number under either mark."""
    doubtful = next((text for text in texts if text and ("," in text or "." in text)), None)
    if doubtful is None or (comma_separated and "." in doubtful):
        return ["."]
    point = "." in doubtful
    notices.append(
        f"Column {quoted(name)}: in '{doubtful}' the {'point' if point else 'comma'} may mark "
        f"decimals or thousands, and was {'read as decimals' if point else 'left as text'}. "
        "Pass decimal='.' or decimal=','."
    )
    return ["."] if point else []


def _typed_values(texts: list[str | None], mark: str | None) -> pd.api.extensions.ExtensionArray:
    present = [text for text in texts if text]
    gaps = len(present) < len(texts)
    if mark is not None:
        plain = str.maketrans({mark: ".", "−": "-"} | dict.fromkeys(_OTHER_MARK[mark] + _GROUPING))
        spelt = [text and text.translate(plain) for text in texts]
        if (numbers := _numbers(spelt)) is not None:
            return numbers
        texts = spelt
    elif all(text.casefold() in _TRUTH for text in present):
        truths = [text and _TRUTH[text.casefold()] for text in texts]
        return pd.Series(truths, dtype="boolean" if gaps else bool).array
    elif any(text in NA_VALUES for text in present):
        # As a declared category, a kept "NA" stays a level when the frame is fitted.
        return pd.Categorical(texts, sorted(set(present), key=natural_key))
    return pd.Series(texts).array


def _numbers(spelt: list[str | None]) -> pd.api.extensions.ExtensionArray | None:
    """Convert to numbers, unless that would merge or round values that differ."""
    present = {text for text in spelt if text}
    if present and all(text.lstrip("+-").isdigit() for text in present):
        if max(map(len, present)) > 18:
            return None
        whole = [None if text is None else int(text) for text in spelt]
        return pd.Series(whole, dtype="Int64" if None in spelt else "int64").array
    fractions = [float(text) for text in present if not float(text).is_integer()]
    if len(present) <= limits.MAX_LEVELS and len(set(fractions)) < len(fractions):
        return None
    return pd.Series([float(text or "nan") for text in spelt], dtype=float).array
