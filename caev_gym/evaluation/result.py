"""The result of an evaluation on one scenario, and reading the folder that stores it."""

import io
import json
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Self

import pandas as pd

from ..audit.audit import FIGURES
from ..errors import InputError, suggest
from ..viz.text import csv_text
from .jobs import METRICS, OPTIONAL_METRICS, REACH, RIDES
from .measures import MEASURES, point_estimates, summarise
from .methods import Run
from .report.cells import text_table
from .report.notes import layout_of

FORMAT = 2
POOLED_FORMAT = 3  # that of a `Comparison`, whose rows are named by their method and run
EPISODES_FILE = "episodes.csv"
RECORD_FILE = "evaluation.json"
TEXT_COLUMNS = ("scenario", "policy", "error")

_ADDED = ("called_back", "punctual")  # format 1 lacks these columns, which therefore come last
_FIRST_METRICS = [name for name in METRICS if name not in _ADDED]
_FIRST_COLUMNS = ("scenario", "policy", "seed", *_FIRST_METRICS, "bound", "bound_gap", "error")
_COLUMNS = {1: _FIRST_COLUMNS, 2: (*_FIRST_COLUMNS, *_ADDED)}  # by format
_COLUMNS[POOLED_FORMAT] = (*_COLUMNS[FORMAT], "run")


@dataclass(frozen=True, eq=False)
class Evaluation:
    """Policies compared on the same seeds of one scenario. Printing it shows the main measures.

    Attributes:
        scenario: Every setting of the scenario, as plain data.
        episodes: A row for each policy and seed, with the episode's totals, its `bound` and `bound_gap`,
            and the `error` if the policy failed. Each column's name ends in its unit, and scores are in kWh,
            or in money on a working day, which also has `rides_requested` and `rides_served`. A
            scenario with a feeder also has the figures of its audit. With the bound comes `beyond_reach`,
            the number of requests that no policy could have met.
    """

    scenario: dict[str, Any] = field(repr=False)
    episodes: pd.DataFrame = field(repr=False)

    def summary(self, versus: str | None = None) -> pd.DataFrame:
        """Estimate each measure for each policy.

        Args:
            versus: The name of the policy that the others are compared with. The default is the first.

        Returns:
            A row for each policy, with the counts `episodes` and `failed`, and six columns for each measure
            `m`. The 95% interval of `m` runs from `m_low` to `m_high`. The columns `m_diff`, `m_diff_low` and
            `m_diff_high` give its paired difference from `versus`. Shares are fractions, not percentages.

        Raises:
            InputError: No policy is called `versus`.
        """
        check_versus(versus, self.episodes)
        return summarise(self.episodes, versus)

    def table(self, versus: str | None = None) -> pd.DataFrame:
        """The main measures and their intervals as text, for `to_latex(escape=True)` or `to_markdown()`.

        Args:
            versus: As in `summary`.

        Returns:
            A row for each policy, with cells such as `91.2 [89.9, 92.5]`. Shares are percentages.

        Raises:
            InputError: No policy is called `versus`.
        """
        return text_table(self.summary(versus), layout_of(self.scenario), versus)

    @classmethod
    def load(cls, folder: str | os.PathLike[str], scenario: str | None = None) -> Self:
        """Open a stored evaluation, from this release or an earlier one.

        Args:
            folder: The folder that was given as `out` or `--out`.
            scenario: The name of the scenario to open, if the folder holds several. In the folder of a
                `Comparison`, each training run then opens as a policy of its own.

        Returns:
            The evaluation as it was stored. A measure that its release did not count is NaN.

        Raises:
            InputError: The folder holds no finished evaluation, or a damaged one, or one of a newer format.
        """
        stored = StoredResults(folder)
        if scenario is None and len(stored.parts) == 1:
            [scenario] = stored.parts
        if scenario not in stored.parts:
            whole = ", or open them all with Comparison.load" if stored.runs else ""
            advice = suggest(scenario or "", stored.parts)
            raise InputError(f"{stored.path}: say which scenario to open{whole}. {advice}")
        return cls(*stored.scenario(scenario))

    def __repr__(self) -> str:
        from .report.terminal import as_text, print_evaluation  # loads rich

        return as_text(print_evaluation, self.scenario, self.episodes)


def check_versus(versus: str | None, episodes: pd.DataFrame) -> None:
    policies = list(episodes["policy"].unique())
    if versus is not None and versus not in policies:
        raise InputError(f"versus: this evaluation has no policy {versus!r}. {suggest(versus, policies)}")


def episode_table(rows: Any) -> pd.DataFrame:
    """The table of these rows, with every column in its type. Counts are floats if some are missing."""
    table = pd.DataFrame(rows)
    filled = set(table.dropna(axis="columns", how="all"))
    optional = [name for group in (RIDES, FIGURES, REACH) if not filled.isdisjoint(group) for name in group]
    table = table.reindex(columns=[*_COLUMNS[FORMAT], *optional]).reset_index(drop=True)
    table["error"] = table["error"].astype(object).where(table["error"].notna(), "")
    types: dict[Any, Any] = dict.fromkeys(table, float) | dict.fromkeys(TEXT_COLUMNS, str) | {"seed": "int64"}
    if (table["error"] == "").all():
        whole = set(table.dropna(axis="columns"))
        types |= {name: dtype for name, dtype in (METRICS | RIDES | REACH).items() if name in whole}
    return table.astype(types)


class StoredResults:
    """The record and the episodes in a folder."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.path = Path(folder) / RECORD_FILE
        self._table_path = Path(folder) / EPISODES_FILE
        with reading(self.path):
            self.record = json.loads(self.path.read_bytes())
            if (stored := self.record["format"]) not in _COLUMNS:
                known = f"{min(_COLUMNS)} to {max(_COLUMNS)}"
                raise InputError(f"{self.path}: its format is {stored!r}, not {known}. Upgrade caev-gym.")
            self.parts: dict[str, Any] = {part["name"]: part for part in self.record["evaluations"]}
            self.runs = {name: Run(**run) for name, run in dict(self.record.get("runs", {})).items()}
        with reading(self._table_path):
            self._table = _read_table(self._table_path, _COLUMNS[stored])

    def scenario(self, name: str) -> tuple[dict[str, Any], pd.DataFrame]:
        """A scenario's settings, and its episodes, which are checked against the record."""
        part = self.parts[name]
        with reading(self._table_path):
            table = self._table[self._table["scenario"] == csv_text(name)]
            expected = [(policy, seed) for policy in part["policies"] for seed in part["seeds"]]
            found = table.reindex(columns=["policy", "run", "seed"], fill_value=0).itertuples(index=False)
            if list(found) != [(*self._labels(policy), seed) for policy, seed in expected]:
                raise _damaged(self._table_path, f"its rows are not the episodes that {RECORD_FILE} lists")
            episodes = episode_table(table.assign(scenario=name, policy=[policy for policy, _ in expected]))
            for policy, rows in episodes.groupby("policy", sort=False):
                if measure := _first_mismatch(rows, part["summary"][policy]):
                    sign = f"it does not give the value of {measure!r} that {RECORD_FILE} has for {policy!r}"
                    raise _damaged(self._table_path, sign)
            return part["scenario"], episodes

    def _labels(self, policy: str) -> tuple[str, int]:
        """The `policy` and the `run` that the table has for one of the record's policies."""
        run = self.runs.get(policy, Run(policy, 0, is_trained=False))
        return csv_text(run.method), run.number


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn what goes wrong with a stored file into an `InputError`."""
    try:
        yield
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Give the folder of a finished evaluation.") from None
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: this is damaged, or not from an evaluation ({error!r}).") from None


def _read_table(path: Path, columns: tuple[str, ...]) -> pd.DataFrame:
    content = path.read_bytes()
    if not content.endswith(b"\n"):
        raise _damaged(path, "it ends in the middle of a row")
    # Read as text: a policy may be called "NA" or "007", and not every pandas parses floats exactly.
    table = pd.read_csv(io.BytesIO(content), dtype=str, keep_default_na=False, encoding="utf-8-sig")
    table = table[[*columns, *(name for name in OPTIONAL_METRICS if name in table)]]
    for column in set(table) - set(TEXT_COLUMNS):
        is_whole = column in ("seed", "run")
        table[column] = table[column].map(int if is_whole else lambda text: float(text or "nan"))
    return table


def _first_mismatch(rows: pd.DataFrame, stored: dict[str, Any]) -> str | None:
    """The first measure of a policy's stored summary that its rows do not give, to six digits."""
    found = point_estimates(rows) | {"failed": (rows["error"] != "").sum()}
    is_close = partial(math.isclose, rel_tol=1e-6, abs_tol=1e-6)
    names = [name for name in ("failed", *MEASURES) if stored.get(name) is not None]
    return next((name for name in names if not is_close(found.get(name, math.nan), stored[name])), None)


def _damaged(path: Path, sign: str) -> InputError:
    return InputError(f"{path}: this is damaged, since {sign}. Run the evaluation again to restore it.")
