"""The library's messages, for people who have controls in place of Python arguments."""

import re
from functools import cache
from inspect import signature

from ...data.reading import read_table
from ...model.prior import Prior
from ...model.rule_prior import RulePrior
from ...workflow.fit import fit
from ...workflow.posterior import Posterior

_QUOTED = re.compile(r"(?<![\w=])'.*?'(?!\w)", re.DOTALL)
_CODE = re.compile(r"\b(\w+)=(?:'\w*'|[\w.]*\w)?|\b(na_values)\b|\bsw\.(\w+)|\b(\w+)\(\)")
# What the controls call the arguments that can stand in a statement of fact.
_CAPTIONS = {"na_values": "the list of missing values", "tune": "burn-in", "rng": "the seed"}


@cache
def _vocabulary() -> set[str]:
    callables = (fit, read_table, Prior, RulePrior, Posterior.cate, Posterior.point_estimate)
    arguments = {name for each in callables for name in signature(each).parameters}
    return arguments | {name for name in dir(Posterior) if not name.startswith("_")}


def _code_in(text: str) -> list[tuple[str, re.Match[str]]]:
    """Find the arguments and functions that `text` names. Users' text, being quoted, names none."""
    masked = _QUOTED.sub(lambda quote: "•" * len(quote[0]), text)
    found = [(match[match.lastindex or 0], match) for match in _CODE.finditer(masked)]
    return [(name, match) for name, match in found if match[3] or name in _vocabulary()]


def _split(text: str, gap: str) -> list[str]:
    """Cut before each `gap` that lies outside quotes."""
    masked = _QUOTED.sub(lambda quote: "•" * len(quote[0]), text)
    cuts = [match.start() for match in re.finditer(gap, masked)]
    return [text[start:end] for start, end in zip([0, *cuts], [*cuts, len(text)], strict=True)]


def plain(message: str) -> str:
    """Return a message without its advice on Python: it opens with the fact, which always stays."""
    if not _code_in(message):
        return message
    fact, *rest = _split(message, r"(?<=[.?]) (?=[A-Z])")
    for name, match in reversed(_code_in(fact)):
        value = match[0].partition("=")[2].strip("'")
        words = f"{_CAPTIONS.get(name, name.replace('_', ' '))} {value}".strip()
        fact = fact[: match.start()] + words + fact[match.end() :]
    for sentence in rest:
        clauses = _split(sentence, r"; |, or ")
        first_code = next((i for i, part in enumerate(clauses) if _code_in(part)), len(clauses))
        if kept := "".join(clauses[:first_code]):
            fact += kept.removesuffix(".") + "."
    return fact
