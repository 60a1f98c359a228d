"""The result of comparing methods over several scenarios and training runs."""

import os
from dataclasses import dataclass, field
from typing import Any, Literal, Self

import pandas as pd

from ..errors import InputError, suggest
from .methods import Run
from .pooling import pooled_summary, summary_by
from .report.cells import text_table
from .report.notes import pooled_layout
from .result import POOLED_FORMAT, Evaluation, StoredResults, check_versus, episode_table, reading

_GROUPS = ("scenario", "town", "task")
_LABELS = (*_GROUPS, "policy", "run")


@dataclass(frozen=True, eq=False)
class Comparison:
    """Methods compared on the same seeds of several scenarios. Printing it shows the main measures.

    Attributes:
        name: The suite's name, or else the scenario's, or how many there are.
        scenarios: Every setting of each scenario, as plain data, by its name.
        episodes: A row for each scenario, method, run and seed, with the columns of `Evaluation.episodes`.
            The method's name is in `policy`. `run` is the N of a `seed-N`, or else counts from 0. `town` is
            the name of the scenario's map, and `task` is its label, if it has one.
    """

    name: str
    scenarios: dict[str, dict[str, Any]] = field(repr=False)
    episodes: pd.DataFrame = field(repr=False)
    _runs: dict[str, Run] = field(repr=False)

    def summary(
        self, versus: str | None = None, by: Literal["town", "task", "scenario"] | None = None
    ) -> pd.DataFrame:
        """Estimate each measure for each method. Intervals resample runs and seeds, and not scenarios.

        Args:
            versus: The name of the method that the others are compared with. The default is the first.
            by: A column of `episodes`, to get rows for each of its values, which then lead the index.

        Returns:
            A row for each method, with the columns of `Evaluation.summary` and the count `runs`. Three more
            measures have intervals too: `share_of_bound_iqm`, `share_of_versus` and `share_won`.

        Raises:
            InputError: No method is called `versus`, or `by` is no such column.
        """
        check_versus(versus, self.episodes)
        if by is None:
            return pooled_summary(self.episodes, versus)
        if by not in _GROUPS:
            raise InputError(f"by: episodes cannot be grouped by {by!r}. {suggest(str(by), _GROUPS)}")
        return summary_by(self.episodes, by, versus)

    def table(
        self, versus: str | None = None, by: Literal["town", "task", "scenario"] | None = None
    ) -> pd.DataFrame:
        """The main measures and their intervals as text, for `to_latex(escape=True)` or `to_markdown()`.

        Args:
            versus: As in `summary`.
            by: As in `summary`.

        Returns:
            The rows of `summary`, with cells such as `91.2 [89.9, 92.5]`. Shares are percentages.

        Raises:
            InputError: As in `summary`.
        """
        layout = pooled_layout(self.scenarios, self.episodes)
        return text_table(self.summary(versus, by), layout, versus)

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> Self:
        """Open a stored comparison.

        Args:
            folder: The `out` of `compare`, or the `--out` of an evaluation of a suite or of training runs.

        Returns:
            The comparison as it was stored.

        Raises:
            InputError: The folder holds no finished comparison, or a damaged one, or one of a newer format.
        """
        stored = StoredResults(folder)
        if stored.record["format"] != POOLED_FORMAT:
            raise InputError(f"{folder}: its scenarios stand apart. Open each with Evaluation.load.")
        evaluations = [Evaluation(*stored.scenario(name)) for name in stored.parts]
        with reading(stored.path):
            towns = [part["town"] for part in stored.parts.values()]
            return cls._of(stored.record["name"], evaluations, towns, stored.runs)

    @classmethod
    def _of(cls, name: str, evaluations: list[Evaluation], towns: list[str], runs: dict[str, Run]) -> Self:
        """Join the evaluations of single scenarios, in which each run is a policy of its own."""
        scenarios = {each.scenario["name"]: each.scenario for each in evaluations}
        rows = episode_table(pd.concat([each.episodes for each in evaluations]))
        rows = rows.assign(
            town=rows["scenario"].map(dict(zip(scenarios, towns, strict=True))),
            task=[scenarios[each].get("task") or "" for each in rows["scenario"]],
            run=[runs[each].number for each in rows["policy"]],
            policy=[runs[each].method for each in rows["policy"]],
        )
        return cls(name, scenarios, rows[list(dict.fromkeys([*_LABELS, *rows]))], runs)

    def __repr__(self) -> str:
        from .report.terminal import as_text, print_comparison  # loads rich

        return as_text(print_comparison, self.name, self.scenarios, self._runs, self.episodes)
