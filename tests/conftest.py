import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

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


@pytest.fixture(scope="session")
def samples():
    """The folder of other people's maps, charger tables and solver instances."""
    folder = os.environ.get("CAEV_GYM_SAMPLES")
    if not folder or not Path(folder).is_dir():
        pytest.skip("CAEV_GYM_SAMPLES names no folder")
    return Path(folder)
