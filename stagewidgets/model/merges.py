"""Forced and forbidden merges as the user states them: by variable, level and name."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, TypeAlias

from ..base.checks import quoted
from ..data.columns import plain_name
from ..data.values import Level, plain_level
from ..errors import StagewidgetsError

ARMS = "arms"
Condition: TypeAlias = dict[Hashable, Level | list[Level]]
Together: TypeAlias = dict[Hashable, list[Condition]]
# A variable's list holds conditions, which are kept from one another, lists of such, and "arms".
Apart: TypeAlias = str | dict[Hashable, list[Any]]

_FIELDS = ("apart", "together")
_EXAMPLE = "{'death': [{'age': '<40'}]}"


def check_together(together: Any) -> Together | None:
    """Return a plain copy of ``together=``, or None if it asks for nothing."""
    checked = {
        name: [_condition(entry, f"together[{quoted(name)}]") for entry in entries]
        for name, entries in _by_variable(together, "together must map")
    }
    return checked or None


def check_apart(apart: Any) -> Apart | None:
    """Return a plain copy of ``apart=``, or None if it asks for nothing."""
    if _is_arms(apart):
        return ARMS
    checked = {
        name: [_separation(entry, f"apart[{quoted(name)}]") for entry in entries]
        for name, entries in _by_variable(apart, "apart must be 'arms', or map")
    }
    return checked or None


def separations(entries: list[Any]) -> list[str | list[Condition]]:
    """Return a variable's entries in ``apart=``, each as "arms" or as opposed conditions."""
    loose = [entry for entry in entries if isinstance(entry, dict)]
    return [*([loose] if loose else []), *(e for e in entries if not isinstance(e, dict))]


def merges_to_json(fields: Mapping[str, Any]) -> dict[str, Any]:
    """Write a prior's fields for JSON. Its keys can only be text, so mappings become pairs."""
    return {key: _to_pairs(value) if key in _FIELDS else value for key, value in fields.items()}


def merges_from_json(fields: Mapping[str, Any]) -> dict[str, Any]:
    """Undo `merges_to_json`. The prior checks the result."""
    return {key: _from_pairs(value) if key in _FIELDS else value for key, value in fields.items()}


def _to_pairs(merges: Any) -> Any:
    if isinstance(merges, dict):
        return {"pairs": [[name, _to_pairs(value)] for name, value in merges.items()]}
    return [_to_pairs(entry) for entry in merges] if isinstance(merges, list) else merges


def _from_pairs(stored: Any) -> Any:
    if isinstance(stored, dict):
        return {_name(name): _from_pairs(value) for name, value in stored["pairs"]}
    return [_from_pairs(entry) for entry in stored] if isinstance(stored, list) else stored


def _name(stored: Any) -> Hashable:
    return tuple(map(_name, stored)) if isinstance(stored, list) else stored


def _is_arms(value: Any) -> bool:
    return isinstance(value, str) and value == ARMS


def _is_several(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def _by_variable(merges: Any, demand: str) -> list[tuple[Hashable, list[Any]]]:
    if merges is None:
        return []
    if not isinstance(merges, Mapping):
        raise StagewidgetsError(
            f"{demand} variables to lists of conditions, as in {_EXAMPLE}; got {merges!r}."
        )
    listed = [(plain_name(n), list(v) if _is_several(v) else [v]) for n, v in merges.items()]
    return [(name, entries) for name, entries in listed if entries]


def _separation(entry: Any, role: str) -> str | Condition | list[Condition]:
    if _is_arms(entry):
        return ARMS
    if _is_several(entry) and (conditions := [_condition(one, role) for one in entry]):
        return conditions
    return _condition(entry, role)


def _condition(condition: Any, role: str) -> Condition:
    if not isinstance(condition, Mapping):
        raise StagewidgetsError(
            f"{role} takes conditions that map earlier variables to levels, as in {_EXAMPLE}; "
            f"got {condition!r}."
        )
    return {plain_name(name): _levels(value, name, role) for name, value in condition.items()}


def _levels(value: Any, name: Hashable, role: str) -> Level | list[Level]:
    given = list(value) if _is_several(value) else [value]
    if not given or any(v is None or _is_several(v) or isinstance(v, Mapping) for v in given):
        raise StagewidgetsError(
            f"{role}: give {quoted(name)} a level, or a list of levels; got {value!r}."
        )
    levels = [plain_level(level) for level in given]
    if isinstance(value, set | frozenset):
        levels.sort(key=str)  # so that equal priors compare equal
    return levels if _is_several(value) else levels[0]
