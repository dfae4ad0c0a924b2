"""Folds side by side, each on one thread, so that no sum depends on the number of cores."""

import re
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
_IDLE_REMARKS = re.compile("The number of unique classes|`sklearn.utils.parallel.delayed` should")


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

    categories = (ConvergenceWarning, LinAlgWarning)
    with (
        _PROCESS_SETTINGS,
        _pools().limit(limits=1, user_api="blas"),
        warnings.catch_warnings(record=True) as caught,
    ):
        for category in categories:
            warnings.filterwarnings("ignore", category=category)
        warnings.filterwarnings("ignore", _IDLE_REMARKS.pattern)
        yield
    # scikit-learn resets the filters as it works, and threads can lose them for the rest of the
    # run. So what got through is sifted again here.
    distinct = {(each.category, str(each.message)): each for each in caught}
    for (kind, text), each in distinct.items():
        if not (issubclass(kind, categories) or _IDLE_REMARKS.match(text)):
            warnings.warn_explicit(each.message, kind, each.filename, each.lineno)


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
