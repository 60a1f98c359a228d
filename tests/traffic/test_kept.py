import gymnasium as gym
import pytest

import caev_gym
from caev_gym.simulation.compiled_scenario import COMPILED
from caev_gym.traffic import trips
from caev_gym.traffic.kept import MODELS
from caev_gym.traffic.queues.model import WARM_UP_STATES
from tests.worlds import DISPATCH, random_roads, request, scenario, station, vehicle


def forget():
    for kept in (COMPILED, MODELS, WARM_UP_STATES):
        kept.clear()


def task(number, model):
    """Five maps, and for each of them other fleets, stations, deadlines and steps."""
    return scenario(
        random_roads(number % 5),
        [vehicle(index % 8) for index in range(1 + number // 5)],
        [station(number % 7)],
        [request(deadline_s=90 + 9 * number)],
        {"model": model, "trips_per_hour": 1500, "warm_up_s": 120, "incidents": {"per_hour": 30}},
        step_s=[9, 18, 27][number % 3],
    )


@pytest.mark.parametrize("model", ["spillback", "queues"])
def test_a_hundred_scenarios_on_five_maps_build_five_traffic_models(model, monkeypatch):
    forget()
    built, make = [], trips.Trips
    monkeypatch.setattr(trips, "Trips", lambda *parts: built.append(parts) or make(*parts))
    for number in range(100):
        gym.make(DISPATCH, scenario=task(number, model)).reset(seed=number)
    assert len(built) == 5


@pytest.mark.parametrize("model", ["spillback", "queues"])
def test_an_episode_is_the_same_whichever_scenario_built_its_traffic(model):
    def played(*numbers):
        forget()
        return [caev_gym.run_episode("send-all", task(number, model), 7).info for number in numbers][-1]

    assert played(30) == played(0, 35, 90, 30)
