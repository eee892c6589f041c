import pytest

import relbook as rb


@pytest.fixture
def first():
    return rb.datasets.load("carbon_resistors").query("resistor == 1")


@pytest.fixture
def wide():
    long = rb.datasets.load("carbon_resistors")
    table = long.pivot(index=["unit", "hours"], columns="resistor", values="level")
    return table.set_axis(["first", "second"], axis=1).rename_axis(["unit", "time"]).reset_index()


@pytest.fixture
def pair():
    return rb.bivariate_gamma_model(shape=(2.196, 2.564), scale=(0.047, 0.044), rho=0.78)
