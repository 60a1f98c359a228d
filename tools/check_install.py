"""Install the package outside the checkout, and use it with no extra and then with each extra alone.

python tools/check_install.py                      # the wheel
python tools/check_install.py --lowest             # with the lowest declared version of each dependency
python tools/check_install.py --git --extras grid  # the last commit by its git URL, and only one extra
"""

import argparse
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
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
EXTRAS = {name: needs for name, needs in PROJECT["optional-dependencies"].items() if name != "dev"}
WITHOUT_FLOOR = {"llvmlite", "torch"}  # Numba and Stable-Baselines3 choose their versions


class Environment:
    """A new virtual environment, in a folder that also takes its cache and all that it writes."""

    def __init__(self, folder: Path) -> None:
        venv.create(folder / "env")
        self._folder = folder
        self._python = folder / "env" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")

    def install(self, *requirements: str) -> None:
        self._pip(
            "install", "--quiet", "--no-compile", "--constraint", ROOT / "constraints.txt", *requirements
        )

    def installed(self) -> set[str]:
        """Each package with its version, as in `numpy==2.0.0`."""
        return set(self._pip("list", "--format=freeze").split())

    def restore(self, packages: set[str]) -> None:
        """Go back to exactly these packages. A new environment would have to compile the kernels again."""
        now = self.installed()
        if added := now - packages:
            self._pip("uninstall", "--quiet", "--yes", *added)
        if replaced := packages - now:
            self.install("--no-deps", *replaced)

    def use(self, part: str) -> None:
        command = [self._python, "-P", ROOT / "tools" / "use_install.py", part]
        variables = os.environ | {"CAEV_GYM_CACHE": str(self._folder / "cache")}
        subprocess.run(command, cwd=self._folder, env=variables, check=True)

    def _pip(self, *arguments: str | Path) -> str:
        command = [sys.executable, "-m", "pip", "--python", self._python, *arguments]
        return subprocess.check_output(command, text=True)


def build_wheel(folder: Path) -> Path:
    """Build the wheel from a copy of the sources, so that no earlier build can add to it."""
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
    print(f"{wheel.name} has {wheel.stat().st_size / 1e6:.1f} MB.", flush=True)
    return wheel


def lowest_versions(declared: list[str]) -> list[str]:
    """Each dependency, pinned to its floor. What those depend on in turn is left at its newest."""
    bounded = [requirement for requirement in declared if requirement not in WITHOUT_FLOOR]
    if unbounded := [requirement for requirement in bounded if ">=" not in requirement]:
        sys.exit(f"These declare no lowest version: {unbounded}.")
    return [requirement.replace(">=", "==") for requirement in bounded]


def check(folder: Path, extras: list[str], from_git: bool, lowest: bool) -> None:
    url = f"git+file://localhost{ROOT.as_posix()}" if from_git else build_wheel(folder / "source").as_uri()
    environment = Environment(folder)
    pins = lowest_versions(PROJECT["dependencies"]) if lowest else []
    environment.install(f"caev-gym @ {url}", *pins)
    environment.use("plain")
    plain = environment.installed()
    for extra in extras:
        environment.restore(plain)
        extra_pins = lowest_versions(EXTRAS[extra]) if lowest else []
        environment.install(f"caev-gym[{extra}] @ {url}", *pins, *extra_pins)
        environment.use(extra)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--extras", nargs="*", choices=EXTRAS, default=list(EXTRAS), help="try only these")
    parser.add_argument("--git", action="store_true", help="install the last commit instead of a wheel")
    parser.add_argument("--lowest", action="store_true", help="install the lowest declared versions")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        check(Path(scratch), args.extras, args.git, args.lowest)
