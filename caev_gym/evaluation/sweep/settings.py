"""The settings of a sweep: its scenarios, and the options of its policies."""

import itertools
import logging
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ...errors import InputError
from ...limits import require_at_most
from ...scenario.load import ScenarioSource, load_scenario
from ...scenario.merge import key_path
from ...scenario.model import Scenario
from ...scenario.writing import toml_value

_MOST_SETTINGS = 400
_POLICY = "policy."
_log = logging.getLogger(__name__)


class Setting(NamedTuple):
    """One combination of a sweep's values, and the scenario that has them."""

    values: dict[str, Any]  # by key
    scenario: Scenario  # which is named after them

    @property
    def options(self) -> dict[str, Any]:
        """The values that are options of the policies, and no keys of the scenario."""
        return {
            key.removeprefix(_POLICY): value for key, value in self.values.items() if key.startswith(_POLICY)
        }


def format_value(value: Any) -> str:
    return str(value) if isinstance(value, str) or value == math.inf else toml_value(value)


def settings_of(
    source: ScenarioSource, fixed: Mapping[str, Any], varied: Mapping[str, Sequence[Any]]
) -> list[Setting]:
    """Load and check the scenario at each combination of the varied values."""
    if not 1 <= len(varied) <= 2:
        raise InputError(f"A sweep varies one or two keys, not {len(varied)}.")
    for key, choices in varied.items():
        if key in fixed or key == "name":
            raise InputError(f"{key} cannot be varied, since it is set{' by the sweep' * (key == 'name')}.")
        if not choices or len(set(map(format_value, choices))) < len(choices):
            raise InputError(f"{key}: give at least one value, and each only once.")
        _require_no_overlap(key, fixed, varied)
    require_at_most("settings in a sweep", math.prod(map(len, varied.values())), _MOST_SETTINGS)
    combinations = [dict(zip(varied, each, strict=True)) for each in itertools.product(*varied.values())]
    name = _load_at(source, fixed, combinations[0]).name if fixed else load_scenario(source).name
    settings = [
        Setting(values, _load_at(source, {**fixed, "name": f"{name} at {_label(values)}"}, values))
        for values in combinations
    ]
    if any(setting.scenario.fleet.grid_share is not None for setting in settings):
        for key in sorted(varied.keys() & {"fleet.grid_capacity_kwh", "fleet.mobility_capacity_kwh"}):
            _log.warning("%s changes only the sum of the two capacities, which fleet.grid_share splits.", key)
    return settings


def _load_at(source: ScenarioSource, fixed: Mapping[str, Any], values: Mapping[str, Any]) -> Scenario:
    overrides = {key: value for key, value in values.items() if not key.startswith(_POLICY)}
    try:
        return load_scenario(source, {**fixed, **overrides})
    except InputError as error:
        raise InputError(f"At {_label(values)}: {error}") from None


def _label(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={format_value(value)}" for key, value in values.items())


def _require_no_overlap(key: str, fixed: Mapping[str, Any], varied: Mapping[str, Sequence[Any]]) -> None:
    ours = _leaves(key, varied[key])
    for other in (*fixed, *varied):
        if other in varied:
            pairs = itertools.product(ours, _leaves(other, varied[other]))
            clashes = other != key and any(itertools.starmap(_overlap, pairs))
        else:  # varied keys are set last, so one may make an exception to a wider key that is fixed
            clashes = all(any(_covers(a, b) for a in ours) for b in _leaves(other, [fixed[other]]))
        if clashes:
            raise InputError(f"{key} and {other} overlap, so one would overwrite the other. Drop one.")


def _leaves(key: str, values: Sequence[Any]) -> list[str]:
    """The keys that these values replace. A table is merged, so it replaces only the keys within it."""
    leaves = []
    for value in values:
        inner = value.items() if isinstance(value, dict) else ()
        leaves += [leaf for name, item in inner for leaf in _leaves(f"{key}.{name}", [item])] or [key]
    return leaves


def _overlap(key: str, other: str) -> bool:
    """Whether two keys set some value in common."""
    return all(ours == theirs or "*" in (ours, theirs) for ours, theirs in _paired_parts(key, other))


def _covers(key: str, other: str) -> bool:
    """Whether `key` sets every value that `other` sets."""
    is_wider = len(key_path(key)) <= len(key_path(other))
    return is_wider and all(ours in (theirs, "*") for ours, theirs in _paired_parts(key, other))


def _paired_parts(key: str, other: str) -> Iterator[tuple[str, str]]:
    """The parts of two keys, side by side. A fleet's size counts as its vehicles, which it replaces."""
    ours, theirs = (key_path(each.replace("fleet.size", "fleet.vehicles")) for each in (key, other))
    return zip(ours, theirs, strict=False)
