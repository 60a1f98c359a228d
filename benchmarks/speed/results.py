"""What a measurement reports."""

from dataclasses import astuple, dataclass

from ..page import table


@dataclass(frozen=True)
class Row:
    what: str
    ours: str
    reference: str
    comparison: str


@dataclass(frozen=True)
class Section:
    title: str
    rows: list[Row]
    method: str  # Markdown


def number(value: float) -> str:
    """Three significant digits, without an exponent."""
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}" if abs(rounded) >= 100 else f"{rounded:g}"


def speed_ratio(ratio: float) -> str:
    """Our speed over another's, in words."""
    return f"{number(ratio)} times as fast" if ratio >= 1 else f"{ratio:.1%} of its rate"


def results_table(rows: list[Row]) -> str:
    return table(["Measurement", "caev-gym", "Reference", "Comparison"], [list(astuple(row)) for row in rows])
