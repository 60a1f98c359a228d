"""The built-in suites, which are folders of stored scenario files."""

from collections.abc import Iterable, Mapping
from typing import Any

from ..errors import InputError, suggest
from .load import SUITE_FOLDER, ScenarioSource, load_scenario
from .model import Scenario

SUITES = {
    "towns-train": "Train and tune on these 80 tasks, in four towns.",
    "towns-validation": "Choose between designs on these 16 tasks, in two other towns.",
    "towns-test": "Report on these 24 tasks, in three towns that no built-in policy has seen.",
}

# A scenario, a suite's name, or a list of either
ScenarioSources = ScenarioSource | Iterable[ScenarioSource]


def load_suite(name: str) -> tuple[Scenario, ...]:
    """Load the scenarios of a built-in suite.

    Args:
        name: `"towns-train"`, `"towns-validation"` or `"towns-test"`.

    Returns:
        Its scenarios, in the order of their names. `load_scenario` takes each of those names too.

    Raises:
        InputError: There is no such suite.
    """
    if not is_suite(name):
        raise InputError(f"There is no suite {name!r}. {suggest(str(name), SUITES)}")
    return tuple(load_scenario(path) for path in sorted((SUITE_FOLDER / name).glob("*.toml")))


def is_suite(source: object) -> bool:
    return isinstance(source, str) and source in SUITES


def load_scenarios(
    sources: ScenarioSources, overrides: Mapping[str, Any] | None = None
) -> tuple[Scenario, ...]:
    """Load one scenario or several, with the scenarios of a suite in place of its name."""
    if isinstance(sources, str) and is_suite(sources):
        sources = load_suite(sources)
    if isinstance(sources, str | Scenario) or not isinstance(sources, Iterable):
        return (load_scenario(sources, overrides),)
    return tuple(scenario for source in sources for scenario in load_scenarios(source, overrides))
