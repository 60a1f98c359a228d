"""The bar that a comparison shows on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import progress
from rich.console import Console

from ...viz.text import printable_line


@contextmanager
def progress_bar(label: str, done: int, total: int, is_shown: bool) -> Iterator[Callable[[], None]]:
    """Show a bar, and yield the function that advances it by one."""
    if not is_shown:
        yield lambda: None
        return
    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(elapsed_when_finished=True),
        console=Console(stderr=True),
        redirect_stdout=False,
        refresh_per_second=4,
    )
    task = bar.add_task(printable_line(label), total=total, completed=done)
    with bar:
        yield lambda: bar.advance(task)
