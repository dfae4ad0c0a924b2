"""Folds side by side, each on one thread, so that no sum depends on the number of cores."""

import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

T = TypeVar("T")

# BLAS's thread limit belongs to the whole process: one user at a time.
_PROCESS_SETTINGS = threading.RLock()


@cache
def _pools() -> Any:
    import scipy.linalg  # noqa: F401  (only libraries that are loaded can be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def steady_arithmetic() -> Iterator[None]:
    """Hold BLAS to one thread."""
    with _PROCESS_SETTINGS, _pools().limit(limits=1, user_api="blas"):
        yield


def in_order(jobs: Sequence[Callable[[], T]], threads: int) -> Generator[T, None, None]:
    """Run jobs on `threads` threads, and yield their results in order.

    Jobs that call scikit-learn need `threads` of 1. It saves and restores the process's warning
    filters as it works, and two threads that do so at once can leave every warning silenced.
    """
    if threads == 1:
        yield from (job() for job in jobs)
        return
    executor = ThreadPoolExecutor(threads, "stagewidgets")
    try:
        yield from executor.map(lambda job: job(), jobs)
    finally:
        executor.shutdown(cancel_futures=True)
