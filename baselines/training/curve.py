"""The learning curve, as a figure, a table and TensorBoard events."""

import csv
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean

from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter
from torch.utils.tensorboard import SummaryWriter

from caev_gym.files import whole_file
from caev_gym.scenario.model import Scenario
from caev_gym.viz.style import BLUE, GREEN, GREY, ORANGE, save_png, styled
from caev_gym.viz.text import csv_text, figure_text

from .run import UNTRAINED, Run

FIGURE_FILE, TABLE_FILE, EVENTS_FOLDER = "curve.png", "curve.csv", "tensorboard"
TABLE_FORMAT = 1
_COLUMNS = 3
_LINES = {
    "assignment": (GREEN, "--"),
    "greedy": (GREEN, ":"),
    "rcsp-mpc": (ORANGE, "--"),
    "random": (GREY, "--"),
    "sequential-random": (GREY, ":"),
    "sequential-nearest": (GREY, "-."),
    "option-random": (GREY, ":"),
    "option-nearest": (GREY, "-."),
    "option-myopic": (ORANGE, "-."),
    "day-rule": (GREEN, "--"),
    UNTRAINED: (BLUE, ":"),
}

Panel = tuple[str, list[int]]  # its title, and the scenarios whose mean score it shows


class Curve:
    """Keeps one run's folder up to date. `scenarios` are in the order of the run's scores."""

    def __init__(self, folder: Path, scenarios: Sequence[Scenario], points: int) -> None:
        self._folder = folder
        self._names = [scenario.name for scenario in scenarios]
        self._panels = _panels(scenarios)
        self._points = points
        self._events = SummaryWriter(str(folder / EVENTS_FOLDER))

    def update(self, run: Run) -> None:
        for name, value in run.statistics.items():
            self._events.add_scalar(name, value, run.steps)
        for point in run.curve[self._points :]:
            for name, members in self._panels:
                self._events.add_scalar(f"validation/{name}", _mean(point.scores, members), point.steps)
        self._events.flush()
        if len(run.curve) > self._points:
            self._points = len(run.curve)
            self._write_table(run)
            self._write_figure(run)

    def close(self) -> None:
        self._events.close()

    def _write_figure(self, run: Run) -> None:
        with whole_file(self._folder / FIGURE_FILE) as scratch:
            save_png(draw(run, self._panels), scratch)

    def _write_table(self, run: Run) -> None:
        floors = run.network.floors  # they come last, so that the other columns keep their places
        rivals = [name for name in run.baselines if name not in floors]
        with (
            whole_file(self._folder / TABLE_FILE) as scratch,
            scratch.open("w", encoding="utf-8", newline="") as file,
        ):
            table = csv.DictWriter(file, ["steps", "scenario", "score", *rivals, "format", *floors])
            table.writeheader()
            for point in run.curve:
                for index, name in enumerate(self._names):
                    columns = {"score": point.scores} | run.baselines
                    row = {"steps": point.steps, "scenario": csv_text(name), "format": TABLE_FORMAT}
                    table.writerow(row | {key: f"{scores[index]:.3f}" for key, scores in columns.items()})


def _panels(scenarios: Sequence[Scenario]) -> list[Panel]:
    """A panel for each scenario. Those with a `task` share its panel, and then the first panel has all."""
    tasks: dict[str, list[int]] = {}
    for index, scenario in enumerate(scenarios):
        if scenario.task:
            tasks.setdefault(scenario.task, []).append(index)
    overall = [("all tasks", list(range(len(scenarios))))] if len(tasks) > 1 else []
    others = [(scenario.name, [index]) for index, scenario in enumerate(scenarios) if not scenario.task]
    return [*overall, *tasks.items(), *others]


def _mean(scores: Sequence[float], members: Sequence[int]) -> float:
    return fmean(scores[index] for index in members)


def draw(run: Run, panels: Sequence[Panel]) -> Figure:
    """The run's validation scores, with the baselines on the same seeds."""
    columns = min(len(panels), _COLUMNS)
    rows = -(-len(panels) // _COLUMNS)
    with styled():
        figure = Figure(figsize=(3 + 3.5 * columns, 1 + 3 * rows), layout="constrained")
        for index, (name, members) in enumerate(panels):
            axes = figure.add_subplot(rows, columns, index + 1)
            steps = [point.steps for point in run.curve]
            scores = [_mean(point.scores, members) for point in run.curve]
            axes.plot(steps, scores, ".-", color=BLUE, label="this run", zorder=3)
            best = _mean(run.best.scores, members)
            axes.plot(run.best.steps, best, "o", color=BLUE, mfc="none", ms=10, label="best")
            for policy, levels in run.baselines.items():
                color, style = _LINES.get(policy, (GREY, ":"))
                axes.axhline(_mean(levels, members), color=color, linestyle=style, label=policy)
            axes.set(title=figure_text(name), xlabel="steps", ylabel=f"validation score ({run.network.unit})")
            axes.xaxis.set_major_formatter(EngFormatter(sep=""))
            axes.locator_params(axis="x", nbins=5)
            axes.grid(axis="y")
        figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure
