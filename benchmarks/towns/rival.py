"""`assignment` with its numbers tuned on towns-train, as a network's weights are."""

from dataclasses import replace

from caev_baselines.assignment.policy import Assignment, Matcher
from caev_baselines.assignment.tuning import CAR_BY_CAR
from caev_gym.envs.clock import TYPICAL_TRIP_S
from caev_gym.simulation.compiled_scenario import compile_scenario
from caev_gym.simulation.typical_trip import typical_trip_s

# From `python -m tools.tune assignment --scenarios towns-train`
TOWNS = replace(CAR_BY_CAR, jam_scale=0.173)


def in_typical_trips(tuning, scenario):
    """A tuning for trips of 180 s, with its times stretched to a scenario's own."""
    stretch = typical_trip_s(compile_scenario(scenario)) / TYPICAL_TRIP_S
    return replace(
        tuning,
        incidents_per_s=tuning.incidents_per_s / stretch,
        outlook_spare_s=tuning.outlook_spare_s * stretch,
        firm_spare_s=tuning.firm_spare_s * stretch,
        discount_per_h=tuning.discount_per_h / stretch,
    )


class RetunedAssignment(Assignment):
    def __init__(self, env):
        super().__init__(env)
        self._matcher = Matcher(self.scenario, in_typical_trips(TOWNS, self.scenario))
