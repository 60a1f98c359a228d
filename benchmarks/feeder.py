"""What a feeder costs, for reports/feeder.md. Run `python -m benchmarks.feeder`."""

import json
import os
import tempfile
import time
import tracemalloc
from pathlib import Path

import gymnasium as gym

import caev_gym
from caev_baselines import make
from caev_gym.audit.audit import Auditor
from caev_gym.envs.single import simulation_of
from caev_gym.episodes.episode import play
from caev_gym.feeder.load import BUNDLED_GRIDS
from caev_gym.simulation.compiled_scenario import CompiledScenario
from caev_gym.toolkit import DISPATCH

from .page import REPORTS, replace_part, table
from .speed.play import stepping
from .speed.rounds import medians

PAGE = REPORTS / "feeder.md"
ROUNDS = 5
APART = 1000  # between the ids of one copy and of the next


def copied_grid(folder, copies):
    """Write a grid of so many copies of the bundled one, and return the settings that use it."""
    net = json.loads(BUNDLED_GRIDS["simbench-commercial"].read_text())
    for entry in net.values():
        if isinstance(entry, dict):
            part = entry["_object"]
            is_id = [name.endswith("bus") or name == "element" for name in part["columns"]]
            part["index"] = [index + APART * k for k in range(copies) for index in part["index"]]
            part["data"] = [
                [cell + APART * k if shifts else cell for cell, shifts in zip(row, is_id, strict=True)]
                for k in range(copies)
                for row in part["data"]
            ]
    (path := Path(folder, f"{copies}.json")).write_text(json.dumps(net))
    return {"feeder.grid": None, "feeder.file": str(path)}


def preparing_and_auditing(settings):
    """Yield the costs of preparing a feeder and of one audit, for as many rounds as are taken.

    Preparing is loading and compiling the scenario with an empty cache, less the same without a feeder.
    """
    while True:
        with tempfile.TemporaryDirectory() as os.environ["CAEV_GYM_CACHE"]:
            start_s = time.process_time()
            scenario = caev_gym.load_scenario("feeder", settings)
            CompiledScenario(scenario)
            middle_s = time.process_time()
            CompiledScenario(without_feeder())
            prepare_s = 2 * middle_s - start_s - time.process_time()
            env = gym.make(DISPATCH, scenario=scenario)
            auditor = Auditor(scenario)
        for _ in play(make("send-all", env), env, 1):
            auditor.read(simulation_of(env).world)
        start_s = time.process_time()
        for _ in range(50):
            auditor.audit(simulation_of(env).world).plain_figures()
        audit_s = (time.process_time() - start_s) / 50
        tracemalloc.start()
        auditor.audit(simulation_of(env).world).plain_figures()
        audit_bytes = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield {"prepare_s": prepare_s, "audit_s": audit_s, "audit_bytes": audit_bytes}


def without_feeder():
    return caev_gym.load_scenario("feeder", {"feeder": None, "requests.*.energy_kwh": [0, 300]})


def main():
    envs = (gym.make(DISPATCH, scenario=each) for each in ("feeder", without_feeder()))
    ours, theirs = (
        1e6 / each["steps_per_s"] for each in medians(2 * ROUNDS, *(stepping(env, 5000) for env in envs))
    )
    rows = [
        [
            "A step, resets included",
            f"`feeder`: {ours:.0f} µs",
            f"Plain requests: {theirs:.0f} µs",
            f"{ours / theirs:.2f}",
        ]
    ]
    with tempfile.TemporaryDirectory() as folder:
        large, small = medians(
            1, *(preparing_and_auditing(copied_grid(folder, copies)) for copies in (10, 1))
        )
    for what, key, scale, unit in [
        ("Preparing a year", "prepare_s", 1, "s"),
        ("An audit", "audit_s", 1e3, "ms"),
        ("An audit's arrays", "audit_bytes", 1e-6, "MB"),
    ]:
        cells = (
            f"{buses} buses: {each[key] * scale:.1f} {unit}"
            for buses, each in (("1,070", large), (107, small))
        )
        rows.append([what, *cells, f"{large[key] / small[key]:.1f}"])
    print(text := table(["What", "This", "Against", "Ratio"], rows))
    replace_part(PAGE, "cost", text)


if __name__ == "__main__":
    main()
