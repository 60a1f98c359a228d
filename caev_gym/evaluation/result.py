"""The result of a comparison, and its stored form."""

import json
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import pandas as pd

from ..errors import InputError, suggest
from ..viz.text import csv_text
from .jobs import METRICS
from .measures import summarise

FORMAT = 1
EPISODES_FILE, RECORD_FILE = "episodes.csv", "evaluation.json"
TEXT_COLUMNS = ("scenario", "policy", "error")

_COUNTS = ("requests", "missed", "on_time", "late", "dispatched", "plugged", "stranded")
_COLUMNS = ("scenario", "policy", "seed", *METRICS, "bound", "bound_gap", "error")


@dataclass(frozen=True, eq=False)
class Evaluation:
    """Policies compared on the same seeds of one scenario. Printing it shows a table."""

    scenario: dict[str, Any] = field(repr=False)  # every setting, as plain data
    episodes: pd.DataFrame = field(repr=False)  # a row for each policy and seed

    def summary(self, versus: str | None = None) -> pd.DataFrame:
        """A row for each policy, and six columns for each measure `m`.

        `m` has the 95% interval from `m_low` to `m_high`. `m_diff`, `m_diff_low` and `m_diff_high` give
        its paired difference from the policy `versus`, by default the first.
        """
        policies = list(self.episodes["policy"].unique())
        if versus is not None and versus not in policies:
            raise InputError(f"versus: this evaluation has no policy {versus!r}. {suggest(versus, policies)}")
        return summarise(self.episodes, versus or policies[0])

    @classmethod
    def load(cls, folder: str | os.PathLike[str], scenario: str | None = None) -> Self:
        """Open what `out` or `--out` wrote. If it holds several scenarios, name one."""
        path = Path(folder) / RECORD_FILE
        try:
            record = json.loads(path.read_text("utf-8"))
            if record["format"] != FORMAT:
                raise InputError(
                    f"{path}: its format is {record['format']!r}, not {FORMAT}. Upgrade caev-gym."
                )
            part = _chosen({part["name"]: part for part in record["evaluations"]}, scenario, path)
            path = path.with_name(EPISODES_FILE)
            return cls(part["scenario"], _read_episodes(path, part))
        except InputError:
            raise
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}. Give the folder of a finished evaluation.") from None
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(f"{path}: this is damaged, or not from an evaluation ({error!r}).") from None

    def __repr__(self) -> str:
        from .report.terminal import as_text  # loads rich

        return as_text(self)


def episode_table(rows: Any) -> pd.DataFrame:
    """Rows with every column, and each of its type. Counts are floats only beside a failed episode."""
    table = pd.DataFrame(rows).reindex(columns=list(_COLUMNS)).reset_index(drop=True)
    table["error"] = table["error"].astype(object).where(table["error"].notna(), "")
    types: dict[str, Any] = (
        dict.fromkeys(_COLUMNS, float) | dict.fromkeys(TEXT_COLUMNS, str) | {"seed": "int64"}
    )
    if (table["error"] == "").all():
        types |= dict.fromkeys(_COUNTS, "int64") | {"is_success": bool}
    return table.astype(types)


def _chosen(parts: dict[str, Any], name: str | None, path: Path) -> Any:
    if name is None and len(parts) == 1:
        return next(iter(parts.values()))
    if name not in parts:
        raise InputError(f"{path}: say which scenario to open. {suggest(name or '', parts)}")
    return parts[name]


def _read_episodes(path: Path, part: dict[str, Any]) -> pd.DataFrame:
    # Read as text: a policy may be called "NA" or "007", and not every pandas parses floats exactly.
    table = pd.read_csv(path, dtype=str, keep_default_na=False, encoding="utf-8-sig")[list(_COLUMNS)]
    for column in set(_COLUMNS) - set(TEXT_COLUMNS):
        table[column] = table[column].map(int if column == "seed" else lambda text: float(text or "nan"))
    table = table[table["scenario"] == csv_text(part["name"])]
    expected = [(policy, seed) for policy in part["policies"] for seed in part["seeds"]]
    if list(zip(table["policy"], table["seed"], strict=True)) != [(csv_text(p), s) for p, s in expected]:
        raise InputError(f"{path}: its rows are not the episodes that {RECORD_FILE} lists.")
    return episode_table(table.assign(scenario=part["name"], policy=[policy for policy, _ in expected]))
