"""Folds side by side, each on one thread, so that no sum depends on the number of cores."""

import threading
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

T = TypeVar("T")

# BLAS's thread limit and the warning filters belong to the whole process: one user at a time.
_PROCESS_SETTINGS = threading.RLock()


@cache
def _pools() -> Any:
    import sklearn.ensemble  # noqa: F401  (only libraries that are loaded can be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def steady_arithmetic() -> Iterator[None]:
    """Hold BLAS to one thread, and keep the solvers' remarks on single folds from the user."""
    from scipy.linalg import LinAlgWarning
    from sklearn.exceptions import ConvergenceWarning

    with _PROCESS_SETTINGS, _pools().limit(limits=1, user_api="blas"), warnings.catch_warnings():
        for category in (ConvergenceWarning, LinAlgWarning):
            warnings.filterwarnings("ignore", category=category)
        warnings.filterwarnings("ignore", "The number of unique classes")
        yield


def in_order(jobs: Sequence[Callable[[], T]], threads: int) -> Generator[T, None, None]:
    """Run jobs on `threads` threads, and yield their results in order."""

    def alone(job: Callable[[], T]) -> T:
        with _pools().select(user_api="openmp").limit(limits=1):  # this limit is a thread's own
            return job()

    if threads == 1:
        yield from map(alone, jobs)
        return
    executor = ThreadPoolExecutor(threads, "stagewidgets")
    try:
        yield from executor.map(alone, jobs)
    finally:
        executor.shutdown(cancel_futures=True)
