"""A bar for long work."""

from typing import Any

_QUIET_SECONDS = 1.5


def progress_bar(total: int, progress: bool | None, title: str, unit: str) -> Any:
    """Return a bar that shows at once (True), on long runs (None) or never (False)."""
    from tqdm import tqdm

    class Bar(tqdm):
        monitor_interval = 0  # or even a hidden bar leaves a thread behind for good

    delay = 0 if progress else _QUIET_SECONDS
    return Bar(
        total=total, desc=title, unit=unit, disable=progress is False, delay=delay, miniters=1
    )
