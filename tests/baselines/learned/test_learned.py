import io
import json
import pickle
import subprocess
import sys
import zipfile

import gymnasium as gym
import numpy as np
import pytest

import caev_baselines
import caev_gym
from caev_baselines.learned.policy import NETWORK
from caev_baselines.model_file import NOTE, Model, write_model
from caev_baselines.networks import read_trained
from caev_gym import InputError
from caev_gym.policies.registry import policy_factory
from tests.worlds import DISPATCH, request, scenario, station, vehicle

BUILT_IN = NETWORK.folder / "policy.npz"


def test_learned_covers_a_request_on_a_map_and_fleet_that_it_never_saw():
    town = scenario(
        vehicles=[vehicle(at, kwh) for at, kwh in [(0, 6.0), (1, 18.0), (4, 17.0), (3, 5.0), (0, 16.0)]],
        stations=[station(2, plugs=2), station(3, plugs=1)],
        requests=[request(48.0, deadline_s=360)],
    )
    info = caev_gym.run_episode("learned", town, 0).info
    assert (info["delivered_kwh"], info["dispatched"], info["missed"]) == (48, 3, 0)


def test_order_of_the_vehicles_does_not_matter():
    env = gym.make(DISPATCH, scenario="short-notice")
    policy = caev_baselines.make("learned", env)
    obs, _ = env.reset(seed=1)
    terminated = False
    given = 0
    size = env.unwrapped.scenario.fleet.size
    shuffle = np.random.default_rng(0).permutation(size)
    while not terminated:
        action, _ = policy.predict(obs)
        shuffled = {key: value[shuffle] if len(value) == size else value for key, value in obs.items()}
        assert policy.predict(shuffled)[0].tolist() == action[shuffle].tolist()
        obs, _, terminated, _, _ = env.step(action)
        given += np.count_nonzero(action)
    assert given > 0


def test_playing_loads_no_torch():
    code = (
        "import sys, caev_gym; caev_gym.run_episode('learned', 'paper', 0); assert 'torch' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_factory_pickles_with_its_weights(tmp_path):
    write_model(read_trained(BUILT_IN), tmp_path / "policy.npz")
    pickled = pickle.dumps(policy_factory(tmp_path))
    (tmp_path / "policy.npz").unlink()
    played, built_in = (
        caev_gym.run_episode(each, "paper", 0).info for each in (pickle.loads(pickled), "learned")
    )
    assert played == built_in


def test_built_in_weights_say_how_they_were_made():
    note = read_trained(BUILT_IN).note
    assert all(command.startswith("caev-gym train ") for command in note["commands"])
    assert f"--steps {note['budget_steps']}" in note["commands"][-1]


def saved(path, note=None, **changes):
    arrays = read_trained(BUILT_IN).arrays | changes
    np.savez(path, **arrays, **{NOTE: np.array(json.dumps(note or {"format": 1}).encode())})
    return path


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"note": {"format": 99}}, "format 99"),
        ({"actor.out": np.zeros(3, np.float32)}, r"actor.out should be finite float32 of shape \(32,\)"),
        ({"actor.out": np.full(32, np.nan, np.float32)}, "actor.out should be finite"),
        ({"actor.out": np.array([print], object)}, "not a whole model"),  # a pickle is never opened
    ],
)
def test_wrong_model_file_is_refused(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        policy_factory(saved(tmp_path / "model.npz", **changes))


def test_file_that_unpacks_to_too_much_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "big.npz", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(f"{NOTE}.npy", bytes(65 * 2**20))
    with pytest.raises(InputError, match="unpacks to over 64 MB"):
        policy_factory(tmp_path / "big.npz")


def test_empty_truncated_or_foreign_file_is_refused(tmp_path):
    np.savez(foreign := io.BytesIO(), x=np.zeros(3))
    for content in (b"", BUILT_IN.read_bytes()[:5000], foreign.getvalue()):
        (tmp_path / "model.npz").write_bytes(content)
        with pytest.raises(InputError, match="neither what `caev-gym train` writes"):
            policy_factory(tmp_path / "model.npz")


def test_folder_of_several_seeds_lists_them(tmp_path):
    (tmp_path / "seed-3").mkdir()
    write_model(Model(read_trained(BUILT_IN).arrays, {}), tmp_path / "seed-3" / "policy.npz")
    with pytest.raises(InputError, match=r"Choose one of its seeds: .*seed-3"):
        policy_factory(tmp_path)
