"""What both readers refuse."""

from collections.abc import Mapping
from typing import Any

from ..errors import InputError


def refuse_elements(found: Mapping[str, Any]) -> None:
    """Refuse the elements that we cannot solve. `found` has their ids, by what they are."""
    named = [
        f"{what} {', '.join(map(str, ids[:5]))}{f' and {len(ids) - 5:,} more' * (len(ids) > 5)}"
        for what, ids in found.items()
        if len(ids)
    ]
    if named:
        raise InputError(
            f"we cannot solve these elements rightly: {'; '.join(named)}. Take them out of service, or "
            "replace them with lines, two-winding transformers, loads, static generators and shunts."
        )


def check_components(components: dict[str, Any]) -> None:
    """Refuse components that break power-grid-model's own rules."""
    from power_grid_model import CalculationType
    from power_grid_model.validation import validate_input_data

    if problems := validate_input_data(components, CalculationType.power_flow, symmetric=True):
        raise InputError(f"the grid is not sound: {problems[0]} Its ids are {(problems[0].ids or [])[:5]}.")
