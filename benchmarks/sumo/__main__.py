"""Check the traffic models against SUMO, and write the figures into docs/sumo.md."""

import argparse
import tempfile
from pathlib import Path

import caev_gym

_PAGE = Path(__file__).parents[2] / "docs" / "sumo.md"
_PARTS = ("capacity", "fit", "trips", "replay")


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.sumo", description=__doc__)
    parser.add_argument("part", nargs="?", choices=_PARTS, help="run this part alone")
    chosen = parser.parse_args().part
    try:
        from .capacity import capacity
        from .page import replace_part
        from .replay import replay
        from .town import Town
        from .trip_times import compare, fit
    except ModuleNotFoundError as error:
        parser.error(f'{error}. Install the extra: pip install -e ".[sumo]"')

    picture = _PAGE.parent / "img" / "sumo-trip-times.png"
    parts = dict(zip(_PARTS, (capacity, fit, lambda town: compare(town, picture), replay), strict=True))
    with tempfile.TemporaryDirectory() as folder:
        town = Town(caev_gym.load_scenario("scarce-plugs"), Path(folder))
        for name in [chosen] if chosen else _PARTS:
            print(f"Running {name}, which takes minutes.\n", flush=True)
            text = parts[name](town)
            print(text, end="\n\n")
            replace_part(_PAGE, name, text)


if __name__ == "__main__":
    main()
