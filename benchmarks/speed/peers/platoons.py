"""UXsim's C++ core on the grid."""

import time

import uxsim

from ..grid import LINK_M, SPEED_KMH, TIMED_S, WARM_UP_S, Grid
from ..rounds import Rounds

_PLATOON = 5  # vehicles; UXsim's default


def simulating(side: int, trips_per_hour: float) -> Rounds:
    while True:
        world = _world(Grid(side, side), trips_per_hour)
        world.exec_simulation(until_t=WARM_UP_S)
        unfinished, start_s = len(world.VEHICLES_LIVING), time.process_time()
        world._cpp_world.main_loop(-1.0, float(WARM_UP_S + TIMED_S))  # the core, without its Python wrapper
        cpu_s = time.process_time() - start_s
        world._sync_from_cpp()
        yield {
            "simulated_s_per_s": TIMED_S / cpu_s,
            "vehicles": _PLATOON * len(world.VEHICLES_RUNNING),
            "arrivals": _PLATOON * (unfinished - len(world.VEHICLES_LIVING)),
        }


def _world(grid: Grid, trips_per_hour: float) -> uxsim.World:
    world = uxsim.World(
        cpp=True,
        deltan=_PLATOON,
        tmax=WARM_UP_S + TIMED_S + 60,  # the core includes the step that starts at its end time
        random_seed=0,
        print_mode=0,
        save_mode=0,
        vehicle_logging_timestep_interval=-1,
    )
    for junction in grid.junctions:
        world.addNode(str(junction), *grid.position_m(junction))
    for tail, head in grid.links:
        world.addLink(f"{tail}-{head}", str(tail), str(head), length=LINK_M, free_flow_speed=SPEED_KMH / 3.6)
    for depart_s, route in grid.trips(trips_per_hour / _PLATOON):
        world.addVehicle(str(route[0]), str(route[-1]), depart_s)
    return world
