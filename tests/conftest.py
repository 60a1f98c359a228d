import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from caev_gym import waits
from tests.browser import browser, page  # noqa: F401 (fixtures)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def no_lines_on_waits(monkeypatch):
    """What a test finds on standard error must not depend on how slow the machine is."""
    monkeypatch.setattr(waits, "_SHORTEST_GAP_S", 1e6)


@pytest.fixture(scope="session")
def samples():
    """The folder of other people's maps, charger tables and solver instances."""
    folder = os.environ.get("CAEV_GYM_SAMPLES")
    if not folder or not Path(folder).is_dir():
        pytest.skip("CAEV_GYM_SAMPLES names no folder")
    return Path(folder)
