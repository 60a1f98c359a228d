"""Energies as text, rounded so that a shortfall never looks like nothing."""

import math

from ..grid.settlement import MISSED_KWH


def kwh_text(kwh: float) -> str:
    """An amount of energy, with a decimal, or more if it would otherwise look like nothing."""
    return f"{kwh:,.{_decimals(kwh)}f}"


def progress_texts(got_kwh: float, asked_kwh: float) -> tuple[str, str]:
    """Both amounts, rounded so that they look the same only if a request for the second would be met."""
    if asked_kwh - got_kwh <= MISSED_KWH:
        return kwh_text(asked_kwh), kwh_text(asked_kwh)
    decimals = _decimals(asked_kwh - got_kwh)
    return f"{got_kwh:,.{decimals}f}", f"{asked_kwh:,.{decimals}f}"


def _decimals(kwh: float) -> int:
    return max(1, 1 + math.floor(-math.log10(kwh))) if kwh > MISSED_KWH else 1
