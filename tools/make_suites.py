"""Draw the suites' tasks with `random_scenario`: `python tools/make_suites.py FOLDER`.

The files in caev_gym/scenario/builtin never change, so this writes beside them only if told to. Each town
has the tasks of its first seeds, and none is picked or left out.
"""

import argparse
from pathlib import Path

from caev_gym import Scenario, random_scenario
from caev_gym.scenario.writing import toml_rows, toml_value

TASKS = {  # how many each town has
    "towns-train": {"monaco": 24, "denver": 24, "nauru": 24, "coquimbo": 8},
    "towns-validation": {"kotka": 8, "brunswick": 8},
    "towns-test": {"berlin": 8, "helsinki": 8, "manhattan": 8},
}


def text_of(scenario: Scenario) -> str:
    table = scenario.model_dump(mode="json", exclude_unset=True)
    lines = [f"format = {scenario.format}"]
    lines += [f"{key} = {toml_value(table[key])}" for key in ("description", "task", "map", "step_s")]
    lines += [f"{key} = [\n{toml_rows(getattr(scenario, key))}\n]" for key in ("stations", "requests")]
    for name in ("traffic", "fleet"):
        lines += ["", f"[{name}]", *(f"{key} = {toml_value(value)}" for key, value in table[name].items())]
    return "\n".join(lines) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="it gets a folder for each suite")
    out = parser.parse_args().folder
    for suite, towns in TASKS.items():
        (out / suite).mkdir(parents=True, exist_ok=True)
        for town, count in towns.items():
            for seed in range(count):
                scenario = random_scenario(town, seed)
                (out / suite / f"{scenario.name}.toml").write_text(text_of(scenario), encoding="utf-8")


if __name__ == "__main__":
    main()
