"""SAC learns how fast to drive on a nearly empty battery. Give a number of steps to train less."""

import sys

import gymnasium as gym
import numpy as np
from stable_baselines3 import SAC

import caev_baselines
import caev_gym
from caev_gym.toolkit import DRIVE, kwh_per_km, shortest_paths

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 6000

# One vehicle has ten minutes. Its drag is so high that full speed often strands it.
scenario = caev_gym.load_scenario(
    "low-battery",
    {
        "stations": [{"district": "La Condamine", "at": [43.73430, 7.42073]}],
        "requests.0.energy_kwh": 5,
        "step_s": 60,
        "fleet.size": 1,
        "fleet.mobility_charge": [0.002, 0.008],
        "fleet.drag_kwh_h_per_km2": 0.004,
    },
)


class Speed(gym.ActionWrapper):
    """The action is one speed. The station is fixed, and the navigator finds the way."""

    action_space = gym.spaces.Box(-1, 1, (1,))

    def action(self, action):
        return {"station": [1], "speed": (action + 1) * 25 / scenario.fleet.top_speed_kmh}


class Budget(gym.ObservationWrapper):
    """What the MPC is told too: the distance, the time and the energy that are left."""

    def __init__(self, env):
        super().__init__(env)
        self.observation_space, world = gym.spaces.Box(0, np.inf, (3,)), env.unwrapped
        self.km, _ = shortest_paths(world.network, world.network.length_km, world.station_nodes)

    def observation(self, obs):
        left_km = self.km[obs["next_node"]] + obs["link_left_km"]
        return np.concatenate([left_km, obs["due_in_s"] / 300, obs["mobility_kwh"] / 0.2], dtype=np.float32)


def wrap(env):
    return Budget(Speed(env))


class FullSpeed:
    env_id = DRIVE

    def __init__(self, env):
        pass

    def predict(self, obs, **_):
        return {"station": [1], "speed": [1.0]}, None


def mpc(env):
    """The paper's controller, which here plans with the least energy that a kilometre can take."""
    return caev_baselines.make("rcsp-mpc-live", env, planning_kwh_per_km=float(kwh_per_km(scenario, 0)))


mpc.env_id = DRIVE


model = SAC(
    "MlpPolicy", wrap(gym.make(DRIVE, scenario=scenario)), policy_kwargs={"net_arch": [64, 64]}, seed=0
)
model.learn(steps)
sac = caev_gym.with_wrappers(caev_baselines.from_sb3(model), wrap, DRIVE)
policies = {"mpc": mpc, "sac": sac, "full speed": FullSpeed}
policies |= {floor: floor for floor in ("sequential-random", "sequential-nearest")}
print(caev_gym.evaluate(policies, scenario, seeds=min(200, steps // 10), bound=False))
