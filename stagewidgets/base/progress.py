"""A bar for long work."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeAlias

Listener: TypeAlias = Callable[[str, int, int], None]  # (title, done, total)

_QUIET_SECONDS = 1.5
_LISTENER: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def reporting_progress(listener: Listener) -> Iterator[None]:
    """Have bars made on this thread draw nothing, and tell `listener`. It may raise, to stop."""
    token = _LISTENER.set(listener)
    try:
        yield
    finally:
        _LISTENER.reset(token)


def progress_bar(total: int, progress: bool | None, title: str, unit: str) -> Any:
    """Return a bar that shows at once (True), on long runs (None) or never (False)."""
    from tqdm import tqdm

    listener = _LISTENER.get()

    class Bar(tqdm):
        monitor_interval = 0  # or even a hidden bar leaves a thread behind for good

        def update(self, n: int = 1) -> None:
            if listener is None:
                super().update(n)
            else:
                self.n += n
                listener(title, self.n, self.total)

    hidden, delay = progress is False or listener is not None, 0 if progress else _QUIET_SECONDS
    return Bar(total=total, desc=title, unit=unit, disable=hidden, delay=delay, miniters=1)
