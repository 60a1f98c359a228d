"""Taking runs to the end of their budgets, here or on workers, with a checkpoint after every segment."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, wait
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from threading import Event

from rich.console import Console
from rich.progress import (
    BarColumn,
    Progress,
    SpinnerColumn,
    TaskProgressColumn,
    TextColumn,
    TimeRemainingColumn,
)

from caev_gym.scenario.model import Scenario
from caev_gym.waits import waiting

from . import checkpoint
from .curve import Curve
from .interrupt import deferred_interrupt
from .run import Run
from .segment import train_segment
from .tasks import Tasks
from .validation import baseline_score, validation_seeds

_POLL_S = 0.5
_STOPPING = "stopping at the next checkpoint (Ctrl-C stops at once)"
_Show = Callable[[Path, Run], None]


def train_all(tasks: Tasks, runs: dict[Path, Run], executor: Executor | None) -> None:
    """Bring `runs` up to date as they go. After Ctrl-C it returns at the next checkpoint."""
    columns = TextColumn("{task.description}"), BarColumn(20), TaskProgressColumn(), TimeRemainingColumn()
    doing = SpinnerColumn("line"), TextColumn("{task.fields[status]}")
    with ExitStack() as stack:
        progress = stack.enter_context(Progress(*columns, *doing, console=Console(stderr=True)))
        stack.enter_context(waiting(None if progress.console.is_terminal else partial(_as_line, progress)))
        bars = {
            folder: progress.add_task(f"seed {run.seed}", total=1.0, status="scoring the baselines")
            for folder, run in runs.items()
        }
        _score_baselines(tasks.validation, list(runs.values()), executor)
        interrupted = stack.enter_context(deferred_interrupt())

        def show(folder: Path, run: Run) -> None:
            status = _STOPPING if interrupted.is_set() else _status(run)
            progress.update(bars[folder], completed=run.spent, status=status)

        curves: dict[Path, Curve] = {}
        segments = partial(_segments_on, executor) if executor else _segments_here
        for folder, run in segments(tasks, runs, interrupted, show):
            if folder not in curves:
                if not runs[folder].curve:
                    checkpoint.clear(folder)
                curve = Curve(folder, tasks.validation, len(runs[folder].curve))
                curves[folder] = stack.enter_context(closing(curve))
            runs[folder] = run
            checkpoint.save(run, folder)
            curves[folder].update(run)
            progress.update(bars[folder], completed=run.spent, status=_status(run))
            if not progress.console.is_terminal:  # a log file shows no bar
                progress.console.print(f"seed {run.seed}: {run.spent:.0%} done, {_status(run)}")


def _score_baselines(scenarios: Sequence[Scenario], runs: list[Run], executor: Executor | None) -> None:
    """Give the runs their baselines' scores, apart from those that a resumed one has already."""
    network = runs[0].network
    seeds = [validation_seeds(network, scenario) for scenario in scenarios]
    each = executor.map if executor else map
    for name in network.baselines + network.floors:
        scores = next((run.baselines[name] for run in runs if name in run.baselines), None)
        scores = scores or list(each(partial(baseline_score, name), scenarios, seeds))
        for run in runs:
            run.baselines[name] = scores


def _segments_here(
    tasks: Tasks, runs: dict[Path, Run], interrupted: Event, show: _Show
) -> Iterator[tuple[Path, Run]]:
    for folder in runs:
        while not runs[folder].is_over and not interrupted.is_set():
            show(folder, runs[folder])
            yield folder, train_segment(tasks, runs[folder], partial(show, folder))


def _segments_on(
    executor: Executor, tasks: Tasks, runs: dict[Path, Run], interrupted: Event, show: _Show
) -> Iterator[tuple[Path, Run]]:
    pending = {
        executor.submit(train_segment, tasks, run): folder for folder, run in runs.items() if not run.is_over
    }
    while pending:
        for folder in pending.values():
            show(folder, runs[folder])
        for future in wait(pending, _POLL_S, FIRST_COMPLETED).done:
            folder = pending.pop(future)
            yield folder, future.result()
            if not runs[folder].is_over and not interrupted.is_set():
                pending[executor.submit(train_segment, tasks, runs[folder])] = folder


def _as_line(progress: Progress) -> str:
    return "; ".join(f"{task.description}: {task.fields['status']}" for task in progress.tasks)


def _status(run: Run) -> str:
    if not run.curve:
        return "imitating assignment" if run.warm_start else "starting"
    return f"{run.steps:,} steps, best validation score {run.best.score:.1f} {run.network.unit}"
