"""The result of a comparison, and its stored form."""

import io
import json
import math
import os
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

FORMAT = 2
EPISODES_FILE = "episodes.csv"
RECORD_FILE = "evaluation.json"
TEXT_COLUMNS = ("scenario", "policy", "error")

_ADDED = ("called_back", "punctual")  # format 1 lacks these columns, which therefore come last
_FIRST_METRICS = [name for name in METRICS if name not in _ADDED]
_FIRST_COLUMNS = ("scenario", "policy", "seed", *_FIRST_METRICS, "bound", "bound_gap", "error")
_COLUMNS = {1: _FIRST_COLUMNS, 2: (*_FIRST_COLUMNS, *_ADDED)}  # by format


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
        policies = list(self.episodes["policy"].unique())
        if versus is not None and versus not in policies:
            raise InputError(f"versus: this evaluation has no policy {versus!r}. {suggest(versus, policies)}")
        return summarise(self.episodes, versus)

    @classmethod
    def load(cls, folder: str | os.PathLike[str], scenario: str | None = None) -> Self:
        """Open a stored evaluation, from this release or an earlier one.

        Args:
            folder: The folder that was given as `out` or `--out`.
            scenario: The name of the scenario to open, if the folder holds several.

        Returns:
            The evaluation as it was stored. A measure that its release did not count is NaN.

        Raises:
            InputError: The folder holds no finished evaluation, or a damaged one, or one of a newer format.
        """
        path = Path(folder) / RECORD_FILE
        try:
            record = json.loads(path.read_text("utf-8"))
            if (stored := record["format"]) not in _COLUMNS:
                raise InputError(f"{path}: its format is {stored!r}, not {FORMAT}. Upgrade caev-gym.")
            part = _chosen({part["name"]: part for part in record["evaluations"]}, scenario, path)
            path = path.with_name(EPISODES_FILE)
            return cls(part["scenario"], _read_episodes(path, part, _COLUMNS[stored]))
        except InputError:
            raise
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}. Give the folder of a finished evaluation.") from None
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(f"{path}: this is damaged, or not from an evaluation ({error!r}).") from None

    def __repr__(self) -> str:
        from .report.terminal import as_text  # loads rich

        return as_text(self.scenario, self.episodes)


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


def _chosen(parts: dict[str, Any], name: str | None, path: Path) -> Any:
    if name is None and len(parts) == 1:
        return next(iter(parts.values()))
    if name not in parts:
        raise InputError(f"{path}: say which scenario to open. {suggest(name or '', parts)}")
    return parts[name]


def _read_episodes(path: Path, part: dict[str, Any], columns: tuple[str, ...]) -> pd.DataFrame:
    content = path.read_bytes()
    if not content.endswith(b"\n"):
        raise _damaged(path, "it ends in the middle of a row")
    # Read as text: a policy may be called "NA" or "007", and not every pandas parses floats exactly.
    table = pd.read_csv(io.BytesIO(content), dtype=str, keep_default_na=False, encoding="utf-8-sig")
    table = table[[*columns, *(name for name in OPTIONAL_METRICS if name in table)]]
    for column in set(table) - set(TEXT_COLUMNS):
        table[column] = table[column].map(int if column == "seed" else lambda text: float(text or "nan"))
    table = table[table["scenario"] == csv_text(part["name"])]
    expected = [(policy, seed) for policy in part["policies"] for seed in part["seeds"]]
    if list(zip(table["policy"], table["seed"], strict=True)) != [(csv_text(p), s) for p, s in expected]:
        raise _damaged(path, f"its rows are not the episodes that {RECORD_FILE} lists")
    episodes = episode_table(table.assign(scenario=part["name"], policy=[policy for policy, _ in expected]))
    for policy, rows in episodes.groupby("policy", sort=False):
        if name := _first_mismatch(rows, part["summary"][policy]):
            sign = f"it does not give the value of {name!r} that {RECORD_FILE} has for {policy!r}"
            raise _damaged(path, sign)
    return episodes


def _first_mismatch(rows: pd.DataFrame, stored: dict[str, Any]) -> str | None:
    """The first measure of a policy's stored summary that its rows do not give, to six digits."""
    found = point_estimates(rows) | {"failed": (rows["error"] != "").sum()}
    is_close = partial(math.isclose, rel_tol=1e-6, abs_tol=1e-6)
    names = [name for name in ("failed", *MEASURES) if stored.get(name) is not None]
    return next((name for name in names if not is_close(found.get(name, math.nan), stored[name])), None)


def _damaged(path: Path, sign: str) -> InputError:
    return InputError(f"{path}: this is damaged, since {sign}. Run the evaluation again to restore it.")
