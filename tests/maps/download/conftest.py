import pytest

from tests.maps.download.stand_in import serving


@pytest.fixture
def server(monkeypatch, cache):
    with serving(monkeypatch) as server:
        yield server
