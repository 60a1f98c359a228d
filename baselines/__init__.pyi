# The public names. `lazy_loader` reads this file at run time, and loads each name on first use.

from .models import from_sb3 as from_sb3
from .models import make as make
from .rcsp_mpc import RcspMpc as RcspMpc
from .solvers.mpc import solve_mpc as solve_mpc
from .solvers.rcsp import solve_rcsp as solve_rcsp
from .vec_env import DispatchVecEnv as DispatchVecEnv

__all__: list[str]
