"""Play one short episode with a part of the installed package: `python -P use_install.py plain | EXTRA`.

`check_install.py` runs this in each environment that it makes. It writes into the working folder.
"""

import json
import os
import runpy
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

import caev_gym

CLUSTER = Path(__file__).parents[1] / "tests" / "evaluation" / "parallel" / "cluster.py"


def command(words: str) -> str:
    """What the `caev-gym` of this environment prints."""
    return subprocess.check_output([Path(sys.executable).with_name("caev-gym"), *words.split()], text=True)


def run(words: str) -> dict[str, Any]:
    return json.loads(command(f"run {words} --json"))


def plain() -> float:
    for name in ("", "run", "evaluate", "new", "train"):
        command(f"{name} --help")
    info = run("paper")
    assert info["is_success"], info
    comparison = command("evaluate paper --policy rcsp-mpc nearest --episodes 2 --out comparison --json")
    for row in json.loads(comparison)["evaluations"][0]["summary"].values():
        assert 0.9 < row["share_of_bound"] <= 1, row
    return info["delivered_kwh"]


def rl() -> float:
    """Train for one rollout, by the algorithm that uses every package of the extra."""
    command("train paper --algorithm masked-ppo --from learned --steps 1 --out trained")
    return run("paper --policy trained")["delivered_kwh"]


def multi_agent() -> float:
    env = caev_gym.parallel_env("paper")
    views, infos = env.reset(seed=0)
    while env.agents:
        nearest = {agent: views[agent]["observation"]["eta_s"].argmin() + 1 for agent in env.agents}
        views, _, _, _, infos = env.step(nearest)
    return infos[env.possible_agents[0]]["delivered_kwh"]


def grid() -> float:
    info = run("feeder --policy nearest")
    assert info["audit"]["peak_loading"] > 0, info
    return info["delivered_kwh"]


def parquet() -> float:
    """Play a fleet of one vehicle, which starts at a station."""
    vehicle = {"lat": 43.7343, "lon": 7.42073, "mobility_kwh": 30.0, "grid_kwh": 12.0}
    pd.DataFrame([vehicle]).to_parquet("fleet.parquet")
    info = run("paper --policy send-all --set fleet.vehicles=fleet.parquet")
    assert info["dispatched"] == 1, info
    return info["delivered_kwh"]


def cluster() -> float:
    sys.addaudithook(runpy.run_path(str(CLUSTER))["keep_to_loopback"])
    from distributed import Client

    with dask_process("scheduler") as address, dask_process(address), Client(address) as client:
        evaluation = caev_gym.evaluate("nearest", "paper", seeds=1, executor=client.get_executor())
        assert client.run(lambda: "caev_gym" in sys.modules).popitem()[1], "the worker played nothing"
    return evaluation.episodes.set_index("policy").loc["nearest", "delivered_kwh"]


@contextmanager
def dask_process(role: str) -> Iterator[str]:
    """Start a scheduler, or a worker for the scheduler at this address, and give its own address."""
    words = [sys.executable, "-P", CLUSTER, role]
    quiet = os.environ | {"DASK_LOGGING__DISTRIBUTED": "warning"}
    with subprocess.Popen(words, env=quiet, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().strip()
        finally:
            process.kill()


def sumo() -> float:
    return run("congestion --policy nearest --set traffic.model=sumo")["delivered_kwh"]


USES = {
    "plain": plain,
    "rl": rl,
    "multi-agent": multi_agent,
    "grid": grid,
    "parquet": parquet,
    "cluster": cluster,
    "sumo": sumo,
}

if __name__ == "__main__":
    part = sys.argv[1]
    delivered_kwh = USES[part]()
    assert delivered_kwh > 0, "the episode delivered nothing"
    print(f"{part}: the episode delivered {delivered_kwh:.3f} kWh.")
