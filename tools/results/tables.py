"""Stored estimates as Markdown."""

from caev_gym.evaluation.measures import MEASURES
from caev_gym.evaluation.report.cells import cell


def labels(measures: tuple[str, ...]) -> list[str]:
    return [MEASURES[measure].label for measure in measures]


def estimate(row: object, name: str) -> str:
    return " ".join(cell(row, name)).strip()


def table(header: list[str], rows: list[list[str]]) -> str:
    rule = ["---", *["---:"] * (len(header) - 1)]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in [header, rule, *rows])
