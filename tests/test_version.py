import tomllib
from pathlib import Path

import caev_gym

ROOT = Path(__file__).parents[1]


def test_the_package_its_metadata_and_its_citation_give_one_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert project["version"] == caev_gym.__version__
    assert f"version: {caev_gym.__version__}" in (ROOT / "CITATION.cff").read_text("utf-8").splitlines()
