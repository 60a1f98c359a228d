"""Policies for caev-gym, and the two solvers of the paper's controller."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .factory import make
    from .models import from_sb3
    from .solvers.mpc import solve_mpc
    from .solvers.rcsp import solve_rcsp
    from .training.vec_env import DispatchVecEnv

__all__ = ["DispatchVecEnv", "from_sb3", "make", "solve_mpc", "solve_rcsp"]

# Loaded on first use, so that playing one policy does not import the libraries of another.
_MODULES = {
    "DispatchVecEnv": ".training.vec_env",
    "from_sb3": ".models",
    "make": ".factory",
    "solve_mpc": ".solvers.mpc",
    "solve_rcsp": ".solvers.rcsp",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(_MODULES[name], __name__), name)
    return globals()[name]


def __dir__() -> list[str]:
    return list(__all__)
