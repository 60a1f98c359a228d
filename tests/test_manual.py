"""A page's `python` and `bash` blocks run, in order, in an empty folder. `py` and `sh` blocks do not."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from markdown.extensions.toc import slugify
from pydantic import BaseModel

import caev_gym
from caev_gym.envs.day.observation import DayObservation
from caev_gym.envs.observation import Observation
from caev_gym.envs.spaces import road_observations
from caev_gym.scenario.day import Day, PricesFile, TripsFile
from caev_gym.simulation.world import METRICS

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r'^```(python|bash|toml title="([\w.-]+)")\n(.*?)^```', re.MULTILINE | re.DOTALL)
MANUAL = sorted(ROOT.glob("docs/*.md"))
BESIDE_THE_MANUAL = [
    *sorted(ROOT.glob("*.md")),
    *sorted(ROOT.glob("benchmarks/**/*.md")),
    ROOT / "baselines" / "README.md",
    ROOT / "caev_gym" / "bound" / "README.md",
]
PAGES = [page for page in BESIDE_THE_MANUAL + MANUAL if BLOCK.search(page.read_text())]


def as_python(kind, file_name, code):
    if file_name:
        return f"__import__('pathlib').Path({file_name!r}).write_text({code!r})"
    if kind == "bash":
        return f"__import__('subprocess').run(['bash', '-euo', 'pipefail', '-c', {code!r}], check=True)"
    return code


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_a_pages_code_runs(page, tmp_path):
    program = "\n".join(as_python(*block) for block in BLOCK.findall(page.read_text()))
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    environment.pop("DISPLAY", None)
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


def anchors(page):
    return [slugify(title, "-") for title in re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)]


def test_links_outside_the_built_site_lead_somewhere():
    """MkDocs checks those inside it."""
    for page in BESIDE_THE_MANUAL:
        for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / (path or page.name)
            assert target.exists(), (page, path)
            assert not anchor or anchor in anchors(target), (page, path, anchor)


def test_files_that_the_manual_names_exist():
    text = "".join(page.read_text() for page in MANUAL)
    paths = re.findall(r"`((?:baselines|benchmarks|caev_gym|examples|tools)/[\w/-]+\.\w+)`", text)
    assert len(paths) > 10
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_every_observation_and_metric_has_a_row():
    page = (ROOT / "docs" / "environments.md").read_text()
    keys = [*Observation._fields, *road_observations(caev_gym.load_scenario("paper")), *METRICS.names]
    assert [key for key in keys if f"| `{key}` |" not in page] == []
    page = (ROOT / "docs" / "day.md").read_text()
    assert [key for key in DayObservation._fields if f"`{key}`" not in page] == []


def keys_of(value):
    if isinstance(value, tuple) and value:
        yield from keys_of(value[0])
    if isinstance(value, BaseModel):
        for key, item in value:
            yield key
            yield from keys_of(item)


def test_every_scenario_key_is_in_the_manual():
    manual = "".join(
        (ROOT / "docs" / f"{name}.md").read_text()
        for name in ("scenarios", "forecaster", "tables", "day", "feeder")
    )
    listed = {"fleet.vehicles": [{"at": [43.73, 7.42], "mobility_kwh": 1, "grid_kwh": 1}]}
    tables = (
        caev_gym.load_scenario("districts", listed),
        Day(rides=1),
        TripsFile(file="a"),
        PricesFile(file="a"),
    )
    keys = [key for table in (*tables, caev_gym.load_scenario("feeder").feeder) for key in keys_of(table)]
    assert [key for key in keys if not re.search(rf"`(\[*|\{{ )(\w+\.)?{key}\b", manual)] == []
