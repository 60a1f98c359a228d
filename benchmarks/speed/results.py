"""What a measurement reports."""

from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True)
class Target:
    """A limit on a figure, which is a ratio unless it has a unit."""

    limit: float | Fraction
    is_floor: bool
    unit: str = ""

    def holds(self, value: float) -> bool:
        return value >= self.limit if self.is_floor else value <= self.limit

    def show(self, value: float) -> str:
        return f"1/{1 / value:.2f}" if isinstance(self.limit, Fraction) else number(value) + self.unit

    def __str__(self) -> str:
        return f"at {'least' if self.is_floor else 'most'} {self.limit}{self.unit}"


def at_least(limit: float | Fraction) -> Target:
    return Target(limit, is_floor=True)


def at_most(limit: float, unit: str = "") -> Target:
    return Target(limit, is_floor=False, unit=unit)


@dataclass(frozen=True)
class Row:
    what: str
    ours: str
    reference: str
    value: float
    target: Target | None = None  # None: for information

    def cells(self) -> list[str]:
        if self.target is None:
            return [self.what, self.ours, self.reference, number(self.value), "none", ""]
        verdict = "met" if self.target.holds(self.value) else "**missed**"
        return [self.what, self.ours, self.reference, self.target.show(self.value), str(self.target), verdict]


@dataclass(frozen=True)
class Section:
    title: str
    rows: list[Row]
    method: str  # Markdown


def number(value: float) -> str:
    """Three significant digits, without an exponent."""
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}" if abs(rounded) >= 100 else f"{rounded:g}"


def table(header: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(cells)} |" for cells in [header, ["---"] * len(header), *rows])


def results_table(rows: list[Row]) -> str:
    return table(["What", "Ours", "Against", "Result", "Target", "Verdict"], [row.cells() for row in rows])
