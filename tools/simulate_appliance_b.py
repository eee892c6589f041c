"""``python -m tools.simulate_appliance_b`` rewrites ``data/appliance_b_simulated.csv``.

The stand-in is drawn from the ratio model's estimates for the real Appliance B, with the real
study's numbers of units and end of the wear test. Its ages in service are spread evenly between
the quartiles of the real survivors' ages.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import relbook as rb

AGE_QUARTILES = [2, 83, 159, 223, 363]


def truth() -> "rb.field.UseRateFit":
    """The model that the real data gave."""
    estimates = rb.datasets.load("appliance_b_estimates").set_index(["dependence", "mode"])
    return rb.use_rate_model(estimates.loc["ratio"])


def study(
    model: "rb.field.UseRateFit", rng: np.random.Generator, scale: int = 1
) -> dict[str, pd.DataFrame]:
    """The field records and the two tests, with ``scale`` times the real numbers of units."""
    ages = np.interp(np.linspace(0, 4, 4728 * scale), range(5), AGE_QUARTILES).round()
    return {
        "field": model.simulate(len(ages), stop=ages, seed=rng),
        "wear_test": model.cycles("wear").simulate(10 * scale, stop=397, seed=rng),
        "crack_test": model.cycles("crack").simulate(20 * scale, seed=rng),
    }


def stand_in() -> pd.DataFrame:
    """One study, in whole days and cycles, laid out as the real data are."""
    parts = []
    for source, table in study(truth(), np.random.default_rng(1)).items():
        mode = table.get("mode", source.removesuffix("_test"))
        rows = table.assign(
            source=source,
            time=np.ceil(table["time"]).astype(int),
            mode=np.where(table["failed"], mode, "censored"),
        )
        parts.append(rows.groupby(["source", "time", "failed", "mode"]).size())
    return pd.concat(parts).reset_index(name="count")


if __name__ == "__main__":
    stand_in().to_csv(Path(__file__).parents[1] / "data" / "appliance_b_simulated.csv", index=False)
