"""Argument checks. Each error gives the allowed range and the value received."""

import importlib
import math
import numbers
import secrets
from collections.abc import Collection, Iterable
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np

from .. import limits
from ..errors import StagewidgetsError

Seed: TypeAlias = int | np.random.Generator | None


def listing(values: Iterable[Any], most: int = 12) -> str:
    """Quote values for a message, cutting a long list short."""
    items = [f"'{value}'" if isinstance(value, str) else str(value) for value in values]
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more


def quoted(value: Any) -> str:
    """Quote a name or label as typed; `repr` would double its backslashes."""
    return listing([value])


def plural(count: float, noun: str) -> str:
    """Write a count with its noun."""
    return f"{count:,.0f} {noun}{'' if count == 1 else 's'}"


def check_choice(name: str, value: Any, choices: Collection[str]) -> str:
    """Return `value` if it is one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise StagewidgetsError(f"{name} must be one of {listing(choices)}; got {value!r}.")
    return value


def check_number(
    name: str, value: Any, *, above: float | None = None, at_least: float | None = None
) -> float:
    """Return `value` as a finite float within its bound."""
    bound = "" if above is None else f" above {above:g}"
    bound += "" if at_least is None else f" of at least {at_least:g}"
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Real)
        or not math.isfinite(value)
        or (above is not None and float(value) <= above)
        or (at_least is not None and float(value) < at_least)
    ):
        raise StagewidgetsError(f"{name} must be a finite number{bound}; got {value!r}.")
    return float(value)


def check_count(name: str, value: Any, at_least: int = 1) -> int:
    """Return `value` as an int no smaller than `at_least`."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < at_least:
        raise StagewidgetsError(
            f"{name} must be a whole number of at least {at_least}; got {value!r}."
        )
    return int(value)


def check_prob(value: Any, name: str = "prob") -> float:
    """Return a probability level in (0, 1]."""
    if not 0 < check_number(name, value) <= 1:
        raise StagewidgetsError(f"{name} must be above 0 and at most 1, as in 0.95; got {value!r}.")
    return float(value)


def check_draw_memory(size: int, what: str, remedy: str) -> None:
    """Refuse to allocate `size` bytes of draws beyond the limit."""
    if size > limits.MAX_DRAW_BYTES:
        raise StagewidgetsError(
            f"{what} would take {size / 2**30:,.1f} GiB; the limit is "
            f"{limits.MAX_DRAW_BYTES / 2**30:g} GiB. {remedy}"
        )


def resolve_seed(rng: Seed) -> int:
    """Reduce `rng` to one integer, which can be reported, saved and given back."""
    if rng is None:
        return secrets.randbits(32)
    if isinstance(rng, np.random.Generator):
        return int(rng.integers(2**53))
    return check_count("rng, unless it is None or a numpy Generator,", rng, at_least=0)


def stream(seed: int, *key: int) -> np.random.Generator:
    """Return the independent random stream that `key` names under `seed`."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or name the extra that brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0].replace("_", "-")
        raise StagewidgetsError(
            f"{purpose} needs the '{extra}' extra, stagewidgets[{extra}]: pip install {package}"
        ) from error
