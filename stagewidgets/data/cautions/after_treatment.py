"""Signs that a would-be confounder was measured after the treatment.

None is proof, and neither is their absence: only someone who knows the study can say.
"""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...base.checks import listing, quoted

_ROWS = 20_000
_GROUPS = 10
# Shares of variance. Age explains 30% of ten years' deaths in NHEFS, and is a confounder.
_BY_VALUES, _BY_GAPS, _SAME_GAPS, _EXACTLY = 0.4, 0.1, 0.25, 0.999
_BY_NAME = 0.5
_LATER_WORDS = re.compile(
    r"\b(post(?! ?code)(op\w*)?|after|follow\w*|fup?|final|endline|discharge\w*|dth|outcome"
    r"|censor\w*|change)\b"
)
# A year, or a wave as in bmi_t2.
_OCCASION = re.compile(r"(?<![\d.])(?:\d{4}|\d\d)(?![\d.])|(?<=[ _.][tvw])\d\b|(?<=wave)\d\b")
_FEW_OCCASIONS = 6


@dataclass(frozen=True)
class Sign:
    """A reason for suspicion, with a strength from 0 to 1."""

    strength: float
    reason: str


def suspects(
    frame: pd.DataFrame,
    candidates: Sequence[Hashable],
    roles: Mapping[str, Hashable],
    labels: Mapping[Hashable, str],
    counts: Hashable | None = None,
) -> dict[Hashable, list[Sign]]:
    """Return the suspicious `candidates` with their signs, the strongest of both first.

    `roles` names the "treatment" and the "outcome", as far as they are known. `labels` are the
    file's own descriptions of its columns, and `counts` is a column of frequencies.
    """
    rows = _some_rows(frame, counts)
    found = [*_by_name(list(frame.columns), labels), *_by_arithmetic(rows, candidates, roles)]
    targets = {role: _as_target(rows[name]) for role, name in roles.items()}
    for name in candidates:
        found += [(name, sign) for sign in _by_association(rows[name], targets)]
    signs = defaultdict(list)
    for name, sign in sorted(found, key=lambda pair: -pair[1].strength):
        if name in candidates:
            signs[name].append(sign)
    return dict(sorted(signs.items(), key=lambda item: -sum(s.strength for s in item[1])))


def _some_rows(frame: pd.DataFrame, counts: Hashable | None) -> pd.DataFrame:
    if counts is not None:
        weights = pd.to_numeric(frame[counts], errors="coerce").fillna(0).clip(lower=0)
        if 1 <= (total := weights.sum()) < np.inf:
            size = min(int(total), _ROWS)
            return frame.sample(size, replace=True, weights=weights.to_numpy(), random_state=0)
    return frame if len(frame) <= _ROWS else frame.sample(_ROWS, random_state=0)


def _by_name(
    names: Sequence[Hashable], labels: Mapping[Hashable, str]
) -> Iterator[tuple[Hashable, Sign]]:
    """Find words such as "post", and the later of occasions that names tell apart: wt71, wt82."""
    families = defaultdict(set)
    for name in names:
        if len(found := _OCCASION.findall(text := str(name).casefold())) == 1:
            families[_OCCASION.sub("#", text), len(found[0])].add(found[0])
    later: dict[str, str] = {}
    for (_, digits), marks in families.items():
        first, *rest = sorted(marks)
        # Items numbered in a run, such as x10 to x25, are no occasions.
        numbered = digits == 2 and int(max(marks)) - int(first) < 2 * len(marks)
        if len(marks) <= _FEW_OCCASIONS and not numbered:
            later |= dict.fromkeys(rest, first)
    for name in names:
        if marks := set(_OCCASION.findall(str(name).casefold())) & set(later):
            mark = max(marks)
            words = f"Its name has {mark}, which looks like a later time than {later[mark]}."
            yield name, Sign(_BY_NAME, words)
            continue
        for what, text in (("name", str(name)), ("label", labels.get(name, ""))):
            spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|[_.\d]", " ", text).casefold()
            if word := _LATER_WORDS.search(spaced):
                yield name, Sign(_BY_NAME, f"Its {what} says {quoted(word[0])}.")
                break


def _is_measured(column: pd.Series) -> bool:
    return column.dtype.kind in "iufmM" and column.nunique() > _GROUPS


def _codes(column: pd.Series) -> np.ndarray:
    """Group rows by level, or by tenths of a measurement; -1 is missing."""
    try:
        if _is_measured(column):
            tenths = np.ceil(column.rank(pct=True).to_numpy(float, na_value=np.nan) * _GROUPS)
            return pd.factorize(tenths)[0]
        return pd.factorize(column)[0]
    except TypeError:  # lists, which `prepare` refuses by name
        return np.full(len(column), -1)


def _as_target(column: pd.Series) -> np.ndarray:
    """Return (row, part): a measurement's ranks, or indicators of levels. NaN is missing."""
    codes = _codes(column)
    if codes.max(initial=-1) >= 0 and _is_measured(column):
        return column.rank(pct=True).to_numpy(float, na_value=np.nan)[:, None]
    commonest = np.argsort(-np.bincount(codes[codes >= 0], minlength=1))[:_GROUPS]
    return np.where(codes[:, None] < 0, np.nan, codes[:, None] == commonest)


def _explained(groups: np.ndarray, target: np.ndarray) -> float:
    """Return the share of variance between groups, less what chance could give."""
    known = (groups >= 0) & ~np.isnan(target[:, 0])
    groups, target = pd.factorize(groups[known])[0], target[known]
    rows, sizes = len(groups), np.bincount(groups)
    if rows < 2 * len(sizes) or len(sizes) < 2:
        return 0.0
    target = target - target.mean(axis=0)
    if not (total := (target**2).sum()):
        return 0.0
    between = sum((np.bincount(groups, part) ** 2 / sizes).sum() for part in target.T)
    share, freedom = float(between / total), len(sizes) - 1
    # By chance alone, rows × share is about χ² with that freedom.
    if rows * share < freedom + 6 * np.sqrt(2 * freedom):
        return 0.0
    return 1 - (1 - share) * (rows - 1) / (rows - len(sizes))


def _by_association(column: pd.Series, targets: Mapping[str, np.ndarray]) -> Iterator[Sign]:
    codes = _codes(column)
    gaps = (codes < 0).astype(int)
    for role, target in targets.items():
        if (share := _explained(codes, target)) >= _BY_VALUES:
            yield Sign(share, f"It alone accounts for {share:.0%} of the {role}'s variation.")
        if (share := _explained(gaps, target)) >= _BY_GAPS:
            yield Sign(share, f"Whether it is missing goes with the {role}.")
        lost = np.isnan(target[:, :1]).astype(float)
        if role == "outcome" and (share := _explained(gaps, lost)) >= _SAME_GAPS:
            yield Sign(share / 2, "It tends to be missing where the outcome is.")


def _by_arithmetic(
    rows: pd.DataFrame, candidates: Sequence[Hashable], roles: Mapping[str, Hashable]
) -> Iterator[tuple[Hashable, Sign]]:
    """Find columns of which a measured outcome is a sum, as a gain is of two weights."""
    if "outcome" not in roles or rows[roles["outcome"]].dtype.kind not in "iuf":
        return
    names = [name for name in candidates if rows[name].dtype.kind in "iuf"]
    table = rows[[*names, roles["outcome"]]].to_numpy(float, na_value=np.nan)
    table = np.ma.masked_invalid(table[np.isfinite(table[:, -1])])
    if not names or len(table) < 3 * len(names) + _GROUPS:
        return
    table = ((table - table.mean(axis=0)) / table.std(axis=0)).filled(0)
    weights = np.linalg.lstsq(table[:, :-1], table[:, -1], rcond=1e-6)[0]
    if table[:, -1].any() and np.var(table[:, -1] - table[:, :-1] @ weights) < 1 - _EXACTLY:
        terms = [name for name, weight in zip(names, weights, strict=True) if abs(weight) > 0.05]
        for name in terms if len(terms) > 1 else []:
            others = listing([other for other in terms if other != name], 3)
            yield name, Sign(0.9, f"With {others} it gives the outcome exactly.")
