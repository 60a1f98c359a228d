"""A policy of your own: the fullest batteries go first, each to the nearest plug that is left."""

import numpy as np

import caev_gym


class FullestFirst:
    def __init__(self, env):
        self.fleet_size = env.unwrapped.scenario.fleet.size

    def predict(self, obs, state=None, episode_start=None, deterministic=True):
        action = np.zeros(self.fleet_size, int)  # 0 gives no new order
        if obs["time_s"][0] == 0:
            plugs, needed_kwh = obs["free_plugs"].copy(), obs["request_kwh"][0]
            for vehicle in np.argsort(-obs["grid_kwh"]):
                eta_s = np.where(plugs > 0, obs["eta_s"][vehicle], np.inf)
                if needed_kwh > 0 and eta_s.min() < obs["due_in_s"][0]:
                    action[vehicle] = eta_s.argmin() + 1
                    plugs[eta_s.argmin()] -= 1
                    needed_kwh -= obs["grid_kwh"][vehicle]
        return action, None


if __name__ == "__main__":
    print(caev_gym.evaluate(["rcsp-mpc", FullestFirst], "scarce-plugs", seeds=range(10)))
