"""How kernels are compiled, cached and spread over threads."""

import hashlib
import os
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, event, sigutils

F = TypeVar("F", bound=Callable[..., Any])

# Passing a helper as_int(1) rather than 1 keeps numba from compiling it anew for each literal.
as_int = cast(Callable[[Any], int], np.int64)

_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": True,
    "no_cfunc_wrapper": True,
}


@cache
def _folder_digest(folder: Path) -> str:
    sources = b"".join(path.read_bytes() for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(sources).hexdigest()[:8]


class _ForgivingCache(caching.FunctionCache):
    """A disk cache whose faults cost a compilation and nothing more."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            loaded = super().load_overload(sig, target_context)
        except Exception:  # a file left empty or cut short can fail to unpickle in any way
            with suppress(OSError):
                self.flush()
            return None
        # Processes that compile at once can file two signatures under one name.
        wanted = tuple(sigutils.normalize_signature(sig)[0])
        return loaded if loaded is not None and tuple(loaded.signature.args) == wanted else None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError, EOFError, pickle.UnpicklingError):  # a full or read-only disk
            super().save_overload(sig, data)


def kernel(function: F) -> F:
    """Compile a function that Python calls: cached on disk, and free of the GIL."""
    # numba notices changes only in the kernel's own file, not in the helpers beside it.
    function.__qualname__ += "_" + _folder_digest(Path(function.__code__.co_filename).parent)
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    with suppress(RuntimeError):  # nowhere to write a cache
        compiled._cache = _ForgivingCache(function)  # noqa: SLF001 (what cache=True sets)
    return cast(F, compiled)


def helper(function: F) -> F:
    """Compile a function that only kernels call. It must not allocate arrays."""
    # Without allocation, counting references to arrays is pure overhead.
    options = {"_nrt": False, "no_cpython_wrapper": True, "forceinline": True, **_OPTIONS}
    return cast(F, numba.njit(**options)(function))


def available_threads() -> int:
    """Count the cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


COMPILING = "Compiling the sampler. This happens once, and takes several seconds."


class _FirstCompile(event.Listener):
    def __init__(self, announce: Callable[[str], object]) -> None:
        self._announce = announce
        self._announced = False

    def on_start(self, started: event.Event) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""  # None after an exec
        if module.startswith("stagewidgets.") and not self._announced:
            self._announced = True
            self._announce(COMPILING)

    def on_end(self, ended: event.Event) -> None:
        pass


def to_stderr(message: str) -> None:
    """Print a status line where it does not mix with results."""
    print(message, file=sys.stderr, flush=True)


@contextmanager
def announcing_compilation(announce: Callable[[str], object]) -> Iterator[None]:
    """Call `announce` once if a kernel has to be compiled rather than loaded."""
    with event.install_listener("numba:compile", _FirstCompile(announce)):
        yield
