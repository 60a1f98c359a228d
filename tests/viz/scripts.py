"""Policies that do as they are told, for episodes that can be worked out by hand."""

import numpy as np

from tests.worlds import DRIVE


def dispatcher(orders):
    """A policy that gives `orders[time_s]`, and otherwise none."""

    class Dispatcher:
        def __init__(self, env):
            self.size = env.unwrapped.scenario.fleet.size

        def predict(self, obs, **_):
            return np.array(orders.get(int(obs["time_s"][0]), [0] * self.size)), None

    return Dispatcher


def driver(routes, speed=1.0):
    """A policy that sends its one vehicle to station 0, and plans `routes[time_s]` for it."""

    class Driver:
        env_id = DRIVE

        def __init__(self, env):
            self.shape = env.action_space["route"].shape

        def predict(self, obs, **_):
            route = np.full(self.shape, -1)
            links = routes.get(int(obs["time_s"][0]), [])
            route[0, : len(links)] = links
            return {"station": np.ones(1, int), "speed": np.array([speed]), "route": route}, None

        def diagnostics(self):
            events = [{"time_s": time_s, "kind": "plan", "vehicle": 0} for time_s in routes]
            return {"plans": np.int64(len(routes)), "events": events}

    return Driver
