# The public names. `lazy_loader` reads this file at run time, and loads each name on first use.

from .models import from_sb3 as from_sb3
from .models import make as make
from .rcsp_mpc import RcspMpc as RcspMpc
from .solvers.mpc import solve_mpc as solve_mpc
from .solvers.rcsp import solve_rcsp as solve_rcsp
from .teacher import Teacher as Teacher
from .vec_env import DispatchVecEnv as DispatchVecEnv
from .vec_env import make_sb3_env as make_sb3_env

__all__: list[str]
