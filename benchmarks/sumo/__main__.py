"""Check the traffic models against SUMO, and write the figures into benchmarks/reports/sumo.md."""

import argparse

from caev_gym import InputError, load_scenario
from caev_gym.simulation.simulators import require_simulator

from ..page import IMAGES, REPORTS, replace_part

_PAGE = REPORTS / "sumo.md"
_PARTS = ("trips", "another-map", "policies")


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.sumo", description=__doc__)
    parser.add_argument("part", nargs="?", choices=(*_PARTS, "fit"), help="run this part alone")
    parser.add_argument("--workers", type=int, default=1, help="processes that play the policies")
    options = parser.parse_args()
    try:
        require_simulator(load_scenario("congestion", {"traffic.model": "sumo"}))
    except InputError as error:
        parser.error(str(error))
    from .fit import fit
    from .policies import in_both
    from .trip_times import on_another_map, on_monaco

    if options.part == "fit":
        fit(load_scenario("scarce-plugs"))
        return
    parts = {
        "trips": lambda: on_monaco(IMAGES / "sumo-trip-times.png"),
        "another-map": on_another_map,
        "policies": lambda: in_both(options.workers),
    }
    for name in [options.part] if options.part else _PARTS:
        print(f"Running {name}, which takes many minutes.\n", flush=True)
        print(text := parts[name](), end="\n\n")
        replace_part(_PAGE, name, text)


if __name__ == "__main__":
    main()
