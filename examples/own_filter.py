"""The paper's controller with a filter of your own: the fullest batteries go first, if they can be early."""

import numpy as np

import caev_gym
from caev_baselines import RcspMpc


class FullestFirst(RcspMpc):
    def choose(self, obs, request, trip_s):
        early = np.flatnonzero(trip_s < 0.9 * obs["due_in_s"][request])
        fullest = early[np.argsort(-obs["grid_kwh"][early])]
        offers_kwh = obs["grid_kwh"][fullest]
        return fullest[offers_kwh.cumsum() - offers_kwh < obs["request_kwh"][request]]


if __name__ == "__main__":
    print(caev_gym.evaluate(["rcsp-mpc", FullestFirst, "rcsp-mpc-tuned"], "paper", seeds=range(20)))
