"""Many independent tasks on any executor, with results in task order."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor, as_completed
from contextlib import ExitStack
from typing import Any, TypeVar

from ..errors import StagewidgetsError
from .jit import available_threads
from .progress import progress_bar

T = TypeVar("T")


def run_tasks(
    function: Callable[..., T],
    tasks: Sequence[tuple[Any, ...]],
    executor: Executor | None,
    progress: bool | None,
    title: str,
) -> list[T]:
    """Call `function` on each tuple of arguments. A task carries its own seed, so may be rerun."""
    with ExitStack() as stack:
        if executor is None:
            executor = stack.enter_context(ThreadPoolExecutor(available_threads(), "stagewidgets"))
        elif hasattr(executor, "get_executor"):  # a Dask client
            executor = executor.get_executor(pure=False)
        if not isinstance(executor, Executor):
            raise StagewidgetsError(
                f"executor must be a concurrent.futures Executor or Dask Client; got {executor!r}."
            )
        futures = [executor.submit(function, *task) for task in tasks]
        # After an error or an interrupt, leave no queue behind on the user's executor.
        stack.callback(lambda: [future.cancel() for future in futures])
        bar = stack.enter_context(progress_bar(len(tasks), progress, title, " fits"))
        for future in as_completed(futures):
            future.result()
            bar.update()
        return [future.result() for future in futures]
