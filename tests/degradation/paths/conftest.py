import numpy as np
import pytest

import relbook as rb


@pytest.fixture
def transistors():
    """The simulated transistors, with the column names that `simulate` gives."""
    table = rb.datasets.load("transconductance_simulated")
    return table.set_axis(["unit", "time", "value"], axis=1)


@pytest.fixture
def cracks():
    table = rb.datasets.load("alloy_a_cracks").set_axis(["unit", "time", "value"], axis=1)
    return table.assign(value=np.log(table["value"])).query("time > 0")


@pytest.fixture
def fit():
    def fitted(table, **options):
        return rb.fit_paths(table, unit="unit", time="time", value="value", **options)

    return fitted
