import pytest


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """An empty cache folder."""
    monkeypatch.setenv("CAEV_GYM_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"
