import pytest


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("IEEGBENCH_HOME", str(tmp_path / "home"))
    return tmp_path / "home" / "cache"
