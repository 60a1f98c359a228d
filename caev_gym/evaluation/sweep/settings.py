"""The scenarios of a sweep."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ...errors import InputError
from ...limits import require_at_most
from ...scenario.load import ScenarioSource, load_scenario
from ...scenario.model import Scenario
from ...scenario.writing import toml_value

MOST_SETTINGS = 400


class Setting(NamedTuple):
    values: dict[str, Any]  # by key
    scenario: Scenario  # which is named after them


def spelt(value: Any) -> str:
    return value if isinstance(value, str) else toml_value(value)


def settings_of(
    source: ScenarioSource, fixed: Mapping[str, Any], varied: Mapping[str, Sequence[Any]]
) -> list[Setting]:
    """One for each combination of values. All are checked before any is played."""
    if not 1 <= len(varied) <= 2:
        raise InputError(f"A sweep varies one or two keys, not {len(varied)}.")
    for key, choices in varied.items():
        if key in fixed or key == "name":
            raise InputError(f"{key} cannot be varied, since it is set{' by the sweep' * (key == 'name')}.")
        if not choices or len(set(map(spelt, choices))) < len(choices):
            raise InputError(f"{key}: give at least one value, and each only once.")
    require_at_most("settings in a sweep", math.prod(map(len, varied.values())), MOST_SETTINGS)
    name, settings = load_scenario(source, fixed).name, []
    for combination in itertools.product(*varied.values()):
        values = dict(zip(varied, combination, strict=True))
        label = ", ".join(f"{key}={spelt(value)}" for key, value in values.items())
        try:
            scenario = load_scenario(source, {**fixed, **values, "name": f"{name} at {label}"})
        except InputError as error:
            raise InputError(f"At {label}: {error}") from None
        settings.append(Setting(values, scenario))
    return settings
