import pytest

import relbook as rb

COLUMNS = {"time": "time", "failed": "failed", "mode": "mode", "count": "count"}


@pytest.fixture
def parts():
    """The simulated Appliance B: its field records and its two tests."""
    return dict(list(rb.datasets.load("appliance_b_simulated").groupby("source")))


@pytest.fixture
def fit_parts(parts):
    """Fits those tables, with any table or argument replaced."""

    def fit(**changes):
        field, wear, crack = (
            changes.pop(k, parts[k]) for k in ("field", "wear_test", "crack_test")
        )
        tests = changes.pop("tests", {"wear": wear, "crack": crack})
        return rb.fit_use_rate(field, tests, **COLUMNS | changes)

    return fit


@pytest.fixture
def estimates():
    return rb.datasets.load("appliance_b_estimates").set_index(["dependence", "mode"])


@pytest.fixture
def model(estimates):
    return rb.use_rate_model(estimates.loc["ratio"])
