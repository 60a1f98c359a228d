"""Send autonomous electric vehicles through city traffic to vehicle-to-grid stations, before a deadline.

Importing this package registers `caev_gym/Dispatch-v0` and `caev_gym/Drive-v0`. The names in `__all__` are
the public interface. Each is loaded on first use, so the import stays quick.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

import gymnasium as _gym

from .errors import InputError
from .version import __version__ as __version__

if _TYPE_CHECKING:
    from .bound.upper_bound import Bound, upper_bound
    from .envs.parallel import parallel_env
    from .envs.scaling import scale_observations
    from .episodes.episode import Episode, run_episode
    from .evaluation.evaluate import Evaluation, evaluate
    from .maps.load import load_network
    from .maps.network import Network
    from .policies.registry import Policy
    from .scenario.load import load_scenario
    from .scenario.model import Scenario
    from .tables.stations import load_stations
    from .traffic.model import TrafficModel

__all__ = [
    "Bound",
    "Episode",
    "Evaluation",
    "InputError",
    "Network",
    "Policy",
    "Scenario",
    "TrafficModel",
    "evaluate",
    "load_network",
    "load_scenario",
    "load_stations",
    "parallel_env",
    "run_episode",
    "scale_observations",
    "upper_bound",
]

_HOMES = {
    "envs.parallel": ("parallel_env",),
    "envs.scaling": ("scale_observations",),
    "bound.upper_bound": ("Bound", "upper_bound"),
    "episodes.episode": ("Episode", "run_episode"),
    "evaluation.evaluate": ("Evaluation", "evaluate"),
    "policies.registry": ("Policy",),
    "maps.load": ("load_network",),
    "maps.network": ("Network",),
    "scenario.load": ("load_scenario",),
    "scenario.model": ("Scenario",),
    "tables.stations": ("load_stations",),
    "traffic.model": ("TrafficModel",),
}


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(_import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


_gym.register(
    "caev_gym/Dispatch-v0",
    entry_point="caev_gym.envs.single:DispatchEnv",
    vector_entry_point="caev_gym.envs.vector:make_vector_env",
)
_gym.register("caev_gym/Drive-v0", entry_point="caev_gym.envs.single:DriveEnv")
