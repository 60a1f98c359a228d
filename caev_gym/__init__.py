"""Send autonomous electric vehicles through city traffic to vehicle-to-grid stations, before a deadline.

Importing this package registers its environments, such as `caev_gym/Sequential-v1` and `caev_gym/Day-v0`.
The public names are listed in `__init__.pyi`. Each is loaded on first use, so the import stays quick.
"""

import gymnasium as _gym
import lazy_loader as _lazy_loader

from .version import __version__ as __version__

__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)

_gym.register(
    "caev_gym/Dispatch-v0",
    entry_point="caev_gym.envs.single:DispatchEnv",
    vector_entry_point="caev_gym.envs.vector:make_vector_env",
)
_gym.register("caev_gym/Drive-v0", entry_point="caev_gym.envs.single:DriveEnv")
_gym.register("caev_gym/Sequential-v0", entry_point="caev_gym.envs.sequential:SequentialEnv")
_gym.register(
    "caev_gym/Sequential-v1",
    entry_point="caev_gym.envs.sequential_v1.single:SequentialV1Env",
    vector_entry_point="caev_gym.envs.sequential_v1.vector:make_sequential_vector_env",
)
_gym.register(
    "caev_gym/Day-v0",
    entry_point="caev_gym.envs.day.single:DayEnv",
    vector_entry_point="caev_gym.envs.day.vector:make_day_vector_env",
)
