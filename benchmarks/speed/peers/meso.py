"""SUMO's mesoscopic mode on the grid."""

import subprocess
import time
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import libsumo
import sumo

from ..grid import LINK_M, SPEED_KMH, TIMED_S, WARM_UP_S, Grid
from ..rounds import Rounds


def simulating(side: int, trips_per_hour: float) -> Rounds:
    grid = Grid(side, side)
    trips = grid.trips(trips_per_hour)
    with TemporaryDirectory() as folder:
        command = ["sumo", "-n", _roads(grid, Path(folder)), "-r", _routes(trips, Path(folder)), "--mesosim"]
        command += ["--route-steps", "0"]  # read every route while loading, which is not timed
        command += ["--no-step-log", "--no-warnings", "--duration-log.disable", "--time-to-teleport", "-1"]
        while True:
            libsumo.start(command)
            libsumo.simulationStep(WARM_UP_S)
            unfinished, start_s = libsumo.simulation.getMinExpectedNumber(), time.process_time()
            libsumo.simulationStep(WARM_UP_S + TIMED_S)
            figures = {
                "simulated_s_per_s": TIMED_S / (time.process_time() - start_s),
                "vehicles": libsumo.vehicle.getIDCount(),
                "arrivals": unfinished - libsumo.simulation.getMinExpectedNumber(),
            }
            libsumo.close()
            yield figures


def _roads(grid: Grid, folder: Path) -> str:
    nodes = ['<node id="{}" x="{}" y="{}"/>'.format(each, *grid.position_m(each)) for each in grid.junctions]
    edges = [
        f'<edge id="{tail}-{head}" from="{tail}" to="{head}" length="{LINK_M}" speed="{SPEED_KMH / 3.6}"/>'
        for tail, head in grid.links
    ]
    roads = str(folder / "grid.net.xml")
    command = [Path(sumo.SUMO_HOME, "bin", "netconvert"), "--no-internal-links", "-o", roads]
    command += ["-n", _write(folder, "nodes", nodes), "-e", _write(folder, "edges", edges)]
    subprocess.run(command, check=True, env={"SUMO_HOME": sumo.SUMO_HOME})
    return roads


def _routes(trips: list[tuple[float, list[int]]], folder: Path) -> str:
    vehicles = []
    for index, (depart_s, route) in enumerate(trips):
        edges = " ".join(f"{tail}-{head}" for tail, head in pairwise(route))
        vehicles.append(f'<vehicle id="{index}" depart="{depart_s:.2f}"><route edges="{edges}"/></vehicle>')
    return _write(folder, "routes", vehicles)


def _write(folder: Path, tag: str, elements: list[str]) -> str:
    path = folder / f"{tag}.xml"
    path.write_text("\n".join([f"<{tag}>", *elements, f"</{tag}>"]))
    return str(path)
