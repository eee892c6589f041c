import numpy as np
import pandas as pd
import pytest

import relbook as rb

COLUMNS = {"temperature": "temperature_c", "x": "omega_rad_s", "y": "storage_modulus_pa"}


@pytest.fixture
def polyisoprene():
    return rb.datasets.load("polyisoprene")


@pytest.fixture
def polystyrene():
    return rb.datasets.load("polystyrene_reconstructed")


@pytest.fixture
def join(polyisoprene):
    """Makes the polyisoprene's master curve, with any argument replaced."""

    def make(table=polyisoprene, **changes):
        return rb.master_curve(table, **COLUMNS | {"reference": 25} | changes)

    return make


@pytest.fixture
def sweeps():
    """Makes sweeps of log y = shape(log x + log a) − log b, at 25, 35, 45 … degrees."""

    def make(shape, log_a, log_b=None, grids=None):
        log_b = np.zeros(len(log_a)) if log_b is None else log_b
        grids = grids or [np.linspace(-1, 2, 16)] * len(log_a)
        rows = [
            (25 + 10 * i, 10**u, 10 ** (shape(u + log_a[i]) - log_b[i]))
            for i, grid in enumerate(grids)
            for u in grid
        ]
        return pd.DataFrame(rows, columns=list(COLUMNS.values()))

    return make
