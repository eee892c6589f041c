from pathlib import Path

import pandas as pd
import pytest

import relbook as rb


@pytest.fixture
def outside():
    """The path of a real data set that may not be shipped; the test skips if it is absent."""

    def find(name):
        path = Path(__file__).resolve().parents[2] / "shared" / "data" / "outside" / name
        if not path.exists():
            pytest.skip(f"{name} is not shipped with the project")
        return path

    return find


@pytest.fixture
def device_a() -> pd.DataFrame:
    return rb.datasets.load("device_a")


@pytest.fixture
def fit_device_a(device_a):
    """Fits Device A's Arrhenius model, with any argument replaced."""

    def fit(table=device_a, **changes):
        options = {"time": "hours", "failed": "failed", "count": "count"}
        options |= {"distribution": "lognormal", "stress": {"celsius": rb.Arrhenius(unit="C")}}
        return rb.fit_life(table, **options | changes)

    return fit
