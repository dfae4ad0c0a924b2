"""Checking, renumbering and matching labels."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from ..base.jit import kernel
from ..errors import StagewidgetsError

_BLOCK_LABELS = 2**21


def blocks(draws: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
    """Hand draws to kernels as int32, a few at a time, so that no large copy is made."""
    step = max(_BLOCK_LABELS // draws.shape[1], 1)
    for start in range(0, len(draws), step):
        rows = slice(start, start + step)
        yield rows, np.array(draws[rows], dtype=np.int32, order="C")


def _is_missing(label: object) -> bool:
    try:
        return label is None or bool(label != label)
    except TypeError:  # pandas' NA has no truth value
        return True


def _as_integers(labels: ArrayLike, name: str) -> np.ndarray:
    """Return small non-negative integers that are equal where the labels are."""
    try:
        array = np.asarray(labels)
        if array.dtype.kind in "US" and not isinstance(labels, np.ndarray):
            array = np.asarray(labels, dtype=object)  # keeps 1 and "1" apart
    except ValueError as error:
        raise StagewidgetsError(f"Every row of {name} must have the same length.") from error
    if array.ndim == 0 or array.size == 0:
        raise StagewidgetsError(f"{name} is empty; it needs a label for each item.")
    if array.dtype.kind in "iu" and array.min() >= 0 and array.max() < 2**22:
        return array
    if array.dtype.kind == "O":
        known: dict[object, int] = {}
        codes = np.array([known.setdefault(label, len(known)) for label in array.flat])
        missing = any(map(_is_missing, known))
    else:
        distinct, codes = np.unique(array, return_inverse=True)
        missing = bool((distinct != distinct).any())
    if missing:
        raise StagewidgetsError(f"{name} has a missing label. Give every item one.")
    return codes.reshape(array.shape)


def as_draws(draws: ArrayLike) -> np.ndarray:
    """Return (draw, item) labels from 0 to below the number of items."""
    array = _as_integers(draws, "draws")
    if array.ndim not in (2, 3):
        raise StagewidgetsError(
            f"draws must be a (draw, item) or (chain, draw, item) array; got shape {array.shape}."
        )
    array = array.reshape(-1, array.shape[-1])
    return array if array.max() < array.shape[1] else canonical(array)


def as_partition(labels: ArrayLike, name: str, items: int | None = None) -> np.ndarray:
    """Return one partition, numbered by first appearance."""
    array = _as_integers(labels, name)
    if array.ndim != 1 or items not in (None, len(array)):
        wanted = "one label for each item" if items is None else f"{items} labels, one an item"
        raise StagewidgetsError(f"{name} must hold {wanted}; got shape {array.shape}.")
    return canonical(array).astype(np.int64)


def canonical(labels: ArrayLike) -> np.ndarray:
    """Renumber each partition's clusters 0, 1, … in order of first appearance.

    Parameters
    ----------
    labels : array_like
        Any labels; the last axis is the item.

    Returns
    -------
    ndarray of int
        Of the same shape. Equal partitions get equal rows.
    """
    array = _as_integers(labels, "labels")
    draws = array.reshape(-1, array.shape[-1])
    result = np.empty(draws.shape, dtype=np.int16 if draws.shape[1] < 2**15 else np.int32)
    number = np.full(int(draws.max()) + 1, -1, dtype=np.int32)
    for rows, block in blocks(draws):
        _renumber(block, number, np.empty(draws.shape[1], dtype=np.int32))
        result[rows] = block
    return result.reshape(array.shape)


@kernel
def _renumber(draws: np.ndarray, number: np.ndarray, seen: np.ndarray) -> None:
    for draw in range(len(draws)):
        clusters = 0
        for item in range(draws.shape[1]):
            label = draws[draw, item]
            if number[label] < 0:
                number[label], seen[clusters] = clusters, label
                clusters += 1
            draws[draw, item] = number[label]
        for cluster in range(clusters):
            number[seen[cluster]] = -1


def distinct_rows(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return where each distinct row first occurs, and how often it does."""
    first: dict[bytes, int] = {}
    origin = [first.setdefault(row.tobytes(), i) for i, row in enumerate(draws)]
    return np.unique(origin, return_counts=True)


def match_labels(labels: ArrayLike, reference: ArrayLike) -> np.ndarray:
    """Relabel a partition to agree with a reference on as many items as possible.

    Parameters
    ----------
    labels, reference : array_like
        Two partitions of the same items.

    Returns
    -------
    ndarray of int
        `labels`, numbered like ``canonical(reference)``. A cluster without a counterpart
        gets a number that the reference does not use.
    """
    from scipy.optimize import linear_sum_assignment

    target = as_partition(reference, "reference")
    source = as_partition(labels, "labels", len(target))
    shared = np.zeros((source.max() + 1, target.max() + 1), dtype=np.int32)
    np.add.at(shared, (source, target), 1)
    rows, columns = linear_sum_assignment(shared, maximize=True)
    number = np.full(len(shared), -1)
    number[rows] = np.where(shared[rows, columns] > 0, columns, -1)
    unmatched = number < 0
    number[unmatched] = shared.shape[1] + np.arange(unmatched.sum())
    return number[source]
