"""What the program that shows the widgets can do."""

from IPython import get_ipython

FOREGROUND_NOTICE = (
    "Colab shows no updates made in the background, so the notebook is busy while a run lasts, "
    "and Pause and Stop cannot act on it."
)


def shows_threads() -> bool:
    """Say whether a change made on another thread reaches the screen. In Colab it does not."""
    return not type(get_ipython()).__module__.startswith("google.colab")


def in_kernel() -> bool:
    """Say whether this is a notebook's kernel, where a person may be waiting, or a script."""
    return getattr(get_ipython(), "kernel", None) is not None
