import pytest

import relbook as rb


@pytest.fixture
def coupons():
    return rb.datasets.load("aluminium_fatigue")


@pytest.fixture
def fit(coupons):
    """Fits a model to the coupons, or to another table with their columns."""

    def fitted(model, table=coupons, **options):
        return rb.fit_fatigue(table, **{"time": "life", "stress": "stress"} | options, model=model)

    return fitted
