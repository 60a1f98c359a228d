"""Install the package into a clean environment outside the checkout, and use it there.

python tools/check_install.py            # the wheel, with no extra
python tools/check_install.py --lowest   # with the lowest version that we declare of each dependency
python tools/check_install.py --git rl   # the last commit by its git URL, with one extra
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
import venv
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = {"caev_gym": "caev_gym", "baselines": "caev_baselines"}
USES = {
    "rl": ["caev-gym", "train", "paper", "--steps", "2000", "--out", "trained"],
    "multi-agent": ["python", "-c", "import caev_gym; caev_gym.parallel_env().reset(seed=0)"],
    "cluster": ["python", "-c", "import distributed, caev_gym.evaluation.parallel.executors"],
    "grid": ["caev-gym", "run", "feeder", "--policy", "nearest"],
    "parquet": [
        "python",
        "-c",
        "import caev_gym, pandas; pandas.DataFrame({'lat': [45.0], 'lon': [9.0]}).to_parquet('sites');"
        "caev_gym.load_stations('sites')",
    ],
    "sumo": ["caev-gym", "run", "congestion", "--policy", "nearest", "--set", "traffic.model=sumo"],
}


def build_wheel(folder: Path) -> Path:
    """From a copy of the sources, so that no earlier build can add to it."""
    for package in PACKAGES:
        shutil.copytree(ROOT / package, folder / package, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    sources = {
        f"{installed}/{path.relative_to(folder / package).as_posix()}"
        for package, installed in PACKAGES.items()
        for path in (folder / package).rglob("*.*")
    }
    subprocess.run(
        [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "."], cwd=folder, check=True
    )
    (wheel,) = folder.glob("*.whl")
    if missing := sources - set(zipfile.ZipFile(wheel).namelist()):
        sys.exit(f"The wheel lacks {sorted(missing)}.")
    return wheel


def lowest_versions(extra: str | None) -> list[str]:
    """Each dependency, pinned to its floor. What those depend on in turn is left at its newest."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    declared = project["dependencies"] + project["optional-dependencies"].get(extra, [])
    if unbounded := [requirement for requirement in declared if ">=" not in requirement]:
        sys.exit(f"These declare no lowest version: {unbounded}.")
    return [requirement.replace(">=", "==") for requirement in declared]


def check(folder: Path, from_git: bool, extra: str | None, lowest: bool) -> None:
    venv.create(folder / "env")
    tools = folder / "env" / ("Scripts" if os.name == "nt" else "bin")
    url = f"git+file://localhost{ROOT.as_posix()}" if from_git else build_wheel(folder / "source").as_uri()
    pip = [
        sys.executable,
        "-m",
        "pip",
        "--python",
        str(tools / "python"),
        "install",
        "--quiet",
        "--no-compile",
    ]
    requirement = f"caev-gym{f'[{extra}]' if extra else ''} @ {url}"
    pins = lowest_versions(extra) if lowest else []
    subprocess.run([*pip, "--constraint", str(ROOT / "constraints.txt"), requirement, *pins], check=True)

    def run(program: str, *arguments: str) -> str:
        environment = os.environ | {"CAEV_GYM_CACHE": str(folder / "cache")}
        command = [str(tools / program), *arguments]
        return subprocess.run(
            command, cwd=folder, env=environment, check=True, stdout=subprocess.PIPE, text=True
        ).stdout

    for command in ([], ["run"], ["evaluate"], ["new"]):
        run("caev-gym", *command, "--help")
    info = json.loads(run("caev-gym", "run", "--json"))
    if not info["is_success"]:
        sys.exit(f"The paper's case went wrong: {info}")
    comparison = "evaluate paper --policy rcsp-mpc nearest --episodes 2 --out comparison --json"
    for policy, row in json.loads(run("caev-gym", *comparison.split()))["evaluations"][0]["summary"].items():
        if not 0.9 < row["share_of_bound"] <= 1:
            sys.exit(f"The evaluation of {policy} went wrong: {row}")
    if extra:
        run(*USES[extra])
    print(f"{requirement.partition(' ')[0]} installs and runs: score {info['score']:.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description="Install into a clean environment, and run and evaluate the paper's case."
    )
    parser.add_argument("extra", nargs="?", choices=list(USES))
    parser.add_argument("--git", action="store_true", help="install the last commit instead of a wheel")
    parser.add_argument("--lowest", action="store_true", help="install the lowest declared versions")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        check(Path(scratch), args.git, args.extra, args.lowest)
