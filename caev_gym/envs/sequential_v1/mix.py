"""The scenarios from which each episode draws one."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...errors import InputError, suggest
from ...scenario.suites import ScenarioSources, load_scenarios
from ...seeds import SCENARIO
from ...simulation.compiled_scenario import compile_scenario


class Mix:
    """A list of scenarios, compiled once."""

    def __init__(self, sources: ScenarioSources) -> None:
        self.scenarios = load_scenarios(sources)
        if not self.scenarios:
            raise InputError("Give at least one scenario.")
        self.compiled = [compile_scenario(scenario) for scenario in self.scenarios]
        self.names = [scenario.name for scenario in self.scenarios]

    def drawn_by(self, seed: int) -> int:
        """The index of the scenario that this seed plays."""
        if len(self.scenarios) == 1:
            return 0
        return int(np.random.default_rng((SCENARIO, seed)).random() * len(self.scenarios))

    def named_in(self, options: Mapping[str, Any] | None) -> int | None:
        """The index of the scenario that the options of a reset ask for, if they do."""
        wanted = (options or {}).get("scenario")
        if wanted is None:
            return None
        if isinstance(wanted, int | np.integer) and 0 <= wanted < len(self.names):
            return int(wanted)
        if wanted in self.scenarios:
            return self.scenarios.index(wanted)
        if self.names.count(wanted) > 1:
            raise InputError(f"Several scenarios are called {wanted!r}. Give the position of one.")
        if wanted not in self.names:
            raise InputError(
                f"This environment was not made with the scenario {getattr(wanted, 'name', wanted)!r}. "
                f"{suggest(str(wanted), self.names)}"
            )
        return self.names.index(wanted)
