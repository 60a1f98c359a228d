"""The scenarios that a run trains on, and those that choose its best weights."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from caev_gym.errors import InputError
from caev_gym.scenario.model import Scenario
from caev_gym.scenario.suites import is_suite, load_scenarios

_VALIDATION_SUITES = {"towns-train": "towns-validation"}


class Tasks(NamedTuple):
    training: list[Scenario]  # one that comes twice gets twice the share
    validation: list[Scenario]  # all different

    @property
    def fingerprints(self) -> list[str]:
        trained = [scenario.fingerprint for scenario in self.training]
        return trained + [each.fingerprint for each in self.validation if each.fingerprint not in trained]

    @property
    def fingerprints_by_1_1(self) -> dict[str, str]:
        """Each fingerprint, under the one that release 1.1 stored."""
        return {scenario.fingerprint_in_1_1: scenario.fingerprint for scenario in self.training}


def load_tasks(names: Sequence[str], overrides: Mapping[str, Any]) -> Tasks:
    """A scenario is validated on other seeds of its own, and a suite on other towns."""
    training: list[Scenario] = []
    validation: list[Scenario] = []
    for name in names:
        if is_suite(name) and name not in _VALIDATION_SUITES:
            raise InputError(f"{name} is held out for judging policies. Train on towns-train.")
        scenarios = load_scenarios(name, overrides)
        training += scenarios
        validation += load_scenarios(_VALIDATION_SUITES[name], overrides) if is_suite(name) else scenarios
    return Tasks(training, list({scenario.fingerprint: scenario for scenario in validation}.values()))
