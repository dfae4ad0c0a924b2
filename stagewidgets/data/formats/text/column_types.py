"""Columns of text to typed columns: missing values, numbers and truth values."""

import re
from collections.abc import Collection, Hashable, Sequence

import numpy as np
import pandas as pd

from .... import limits
from ....base.checks import quoted
from ....base.notes import Note
from ...levels import natural_key
from ...na_values import NA_VALUES, marker_notice
from ...values import tidy_text
from ..options import ReadOptions
from .delimited import Grid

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
_TWO_CODES = re.compile(r"([1-9][0-9]?),([1-9][0-9]?)")
_TRUTH = {"true": True, "false": False}


def typed_frame(
    names: Sequence[Hashable],
    columns: Sequence[np.ndarray],
    grid: Grid,
    options: ReadOptions,
    notices: list[Note],
) -> pd.DataFrame:
    """Type each column. One that is unsure of its decimal mark follows the others."""
    factors: list[tuple[np.ndarray, list[str | None]]] = []
    for name, column in zip(names, columns, strict=True):
        codes, raw = pd.factorize(column)
        tidy, absent = [tidy_text(text) for text in raw], options.markers.texts(name)
        if marked := [i for i, text in enumerate(tidy) if text in absent and text]:
            cells = int(np.isin(codes, marked).sum())
            notices.append(marker_notice(name, [tidy[i] for i in marked], cells, options.markers))
        factors.append((codes, [None if text in absent else text or None for text in tidy]))
    typed_in = [[t for t in texts if t and t not in grid.numbers] for _, texts in factors]
    possible = [
        [mark for mark, number in _NUMBER.items() if all(map(number.fullmatch, texts))]
        for texts in typed_in
    ]
    if options.decimal is None:
        chosen = _guess_marks(names, typed_in, possible, grid.comma_separated, notices)
    else:
        chosen = [options.decimal if options.decimal in marks else None for marks in possible]
    typed = {
        j: _typed_values(texts, mark, grid.numbers).take(codes)
        for j, ((codes, texts), mark) in enumerate(zip(factors, chosen, strict=True))
    }
    return pd.DataFrame(typed).set_axis(list(names), axis=1)


def _guess_marks(
    names: Sequence[Hashable],
    columns: list[list[str]],
    possible: list[list[str]],
    comma_separated: bool,
    notices: list[Note],
) -> list[str | None]:
    """Return each column's decimal mark, or None for one that stays text."""
    points = any(
        marks == ["."] or (comma_separated and marks and any("." in text for text in texts))
        for texts, marks in zip(columns, possible, strict=True)
    )
    possible = list(possible)
    for j, texts in enumerate(columns):
        if possible[j] == [","] and (example := _list_of_codes(texts, points, comma_separated)):
            possible[j] = []
            text = (
                f"Column {quoted(names[j])}: '{example}' may be a list of choices, and was left "
                "as text."
            )
            advice = "If it is a number, pass decimal=','."
            notices.append(Note("decimal", text, advice, {"decimal": ","}, columns=(names[j],)))
    shown = {marks[0] for marks in possible if len(marks) == 1}
    elsewhere = shown.pop() if len(shown) == 1 else None
    return [
        _unsure(name, texts, elsewhere, comma_separated, notices)
        if len(marks) == 2
        else next(iter(marks), None)
        for name, texts, marks in zip(names, columns, possible, strict=True)
    ]


def _list_of_codes(texts: list[str], points_elsewhere: bool, comma_separated: bool) -> str | None:
    """Return a text such as 1,10 if the column may hold a survey's ticked boxes."""
    pairs = [_TWO_CODES.fullmatch(text) for text in texts if not text.isdecimal()]
    codes = [(pair[1], pair[2]) for pair in pairs if pair and pair[1] != pair[2]]
    if not codes or len(codes) < len(pairs):
        return None
    seconds = [second for _, second in codes]
    # Numbers are written with equally many decimals, or without a closing zero.
    uneven = any(x.endswith("0") for x in seconds) and len(set(map(len, seconds))) > 1
    # In 1,5 and 2,5 the 5 is a half, whether or not 5 occurs alone.
    also_alone = set(seconds) != {"5"} and set(seconds) <= set(texts)
    rising = all(int(first) < int(second) for first, second in codes)
    if uneven or (also_alone and (rising or comma_separated)) or (points_elsewhere and rising):
        return ",".join(codes[0])
    return None


def _unsure(
    name: Hashable,
    texts: list[str],
    elsewhere: str | None,
    comma_separated: bool,
    notices: list[Note],
) -> str | None:
    """Decide a column such as 1,234, which is a number under either mark."""
    doubtful = next((text for text in texts if "," in text or "." in text), None)
    if doubtful is None:
        return "."
    own = "." if "." in doubtful else ","
    usual = own == "." and comma_separated
    if own == elsewhere or (usual and elsewhere is None):
        return own
    if elsewhere is not None and not usual:
        mark: str | None = elsewhere
        taken = "read as thousands, as other columns suggest"
    else:
        mark, taken = (own, "read as decimals") if own == "." else (None, "left as text")
    text = (
        f"Column {quoted(name)}: in '{doubtful}' the {'point' if own == '.' else 'comma'} may mark "
        f"decimals or thousands, and was {taken}."
    )
    advice = "Pass decimal='.' or decimal=','."
    notices.append(Note("decimal", text, advice, columns=(name,), arguments=("decimal",)))
    return mark


def _typed_values(
    texts: list[str | None], mark: str | None, exact: Collection[str]
) -> pd.api.extensions.ExtensionArray:
    present = [text for text in texts if text]
    gaps = len(present) < len(texts)
    if mark is not None:
        plain = str.maketrans({mark: ".", "−": "-"} | dict.fromkeys(_OTHER_MARK[mark] + _GROUPING))
        spelt = [text if not text or text in exact else text.translate(plain) for text in texts]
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
