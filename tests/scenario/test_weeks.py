from datetime import UTC, datetime

import gymnasium as gym
import numpy as np
import pytest

import caev_gym
from caev_gym.envs.single import simulation_of
from caev_gym.scenario.weeks import split_by_week
from caev_gym.seeds import EVALUATION_SEEDS_FROM, VALIDATION_SEEDS_FROM
from tests.worlds import DISPATCH

# Every hour of February 2024, which starts on a Thursday in the year's fifth week.
FEBRUARY = int(datetime(2024, 2, 1, tzinfo=UTC).timestamp()) + 3600 * np.arange(29 * 24)


def test_whole_weeks_are_dealt_out_in_turn_and_no_episode_runs_into_the_next():
    parts = [
        [datetime.fromtimestamp(s, UTC) for s in part] for part in split_by_week(FEBRUARY, 7200, (2, 1, 1))
    ]
    assert [sorted({time.isocalendar().week for time in part}) for part in parts] == [[5, 6, 9], [7], [8]]
    assert (parts[2][0].isoformat(), parts[2][-1].isoformat()) == (
        "2024-02-19T00:00:00+00:00",
        "2024-02-25T22:00:00+00:00",
    )


def test_a_series_too_short_for_the_split_is_refused():
    with pytest.raises(caev_gym.InputError, match=r"no episode is left for evaluation.* 5 .* needs 6"):
        split_by_week(FEBRUARY, 7200, (4, 1, 1))


@pytest.mark.parametrize(("name", "is_memorised"), [("districts", True), ("districts-v2", False)])
def test_requests_seen_in_training_come_back_only_without_the_split(name, is_memorised):
    simulation = simulation_of((env := gym.make(DISPATCH, scenario=name), env.reset(seed=0))[0])

    def requests(first_seed, count):
        for seed in range(first_seed, first_seed + count):
            simulation.compiled.draw_episode(simulation.world, seed)
            if simulation.world.outlooks_kwh.any():
                yield simulation.world.outlooks_kwh.tobytes()

    trained_on = set(requests(0, 1000))
    for first_seed in (VALIDATION_SEEDS_FROM, EVALUATION_SEEDS_FROM):
        assert bool(trained_on & set(requests(first_seed, 100))) == is_memorised
