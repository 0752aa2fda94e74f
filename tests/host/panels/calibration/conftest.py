import pytest

from scanlight.host.panels.calibration import cache


@pytest.fixture(autouse=True)
def cache_folder(tmp_path, monkeypatch):
    """For the gains only, so that compiled simulations are still shared."""
    monkeypatch.setattr(cache, "cache_folder", lambda: tmp_path / "cache")
    return tmp_path / "cache"
