"""The recorded coverage study meets the book's claims, and the study can tell a bad interval."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from benchmarks.coverage import Study, measure

TABLES = sorted((Path(__file__).resolve().parents[1] / "data" / "coverage").glob("*.csv"))


@pytest.mark.parametrize("path", TABLES, ids=lambda path: path.stem)
def test_default_limits_are_calibrated_at_ten_times_the_size(path):
    rows = pd.read_csv(path)
    large = rows.query("default and scale == 10")
    assert set(large["model"]) == set(rows["model"])
    assert (rows["trials"] >= 200).all()
    assert ((large["coverage"] - 95).abs() <= 2 + 2 * large["error"]).all(), large


def test_the_study_measures_the_known_coverage_of_a_normal_mean():
    widths = {"two errors": 1.96, "one error": 1.0}
    study = Study(
        "Normal",
        "mean",
        "1 reading",
        0.0,
        lambda scale, rng: rng.normal(),
        lambda x, name, rng: pd.DataFrame({"lower": [x - widths[name]], "upper": x + widths[name]}),
        dict.fromkeys(widths, 1000),
    )
    rows = pd.DataFrame(measure(study, 1))
    assert (np.abs(rows["coverage"] - [95, 68.3]) < 3 * rows["error"]).all()
    assert rows["error"].tolist() == pytest.approx([0.69, 1.47], abs=0.15)
