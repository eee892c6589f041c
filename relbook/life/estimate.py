"""Maximise the censored likelihood, or say why it has no maximum."""

import numpy as np

from relbook.errors import FitError
from relbook.inference.maximise import Maximum, NoMaximum, maximise
from relbook.life.data import LifeData
from relbook.life.likelihood import LifeLikelihood


def estimate(likelihood: LifeLikelihood) -> Maximum:
    """The maximum of the likelihood."""
    data = likelihood.data
    if not data.count[data.failed].any():
        raise FitError(
            "No unit failed, so the likelihood rises for ever as the life grows. Test for longer "
            "or at a higher stress; rb.kaplan_meier still gives a lower limit on the reliability."
        )
    try:
        return maximise(likelihood.weighted(data.count), likelihood.start())
    except NoMaximum as error:
        raise FitError(f"{error} {_cause(data.take(data.count > 0))}") from None


def _cause(data: LifeData) -> str:
    """The likely reason, and what to try."""
    failures = data.take(data.failed)
    if len(data.stress) and (np.ptp(failures.stress, axis=1) == 0).any():
        return (
            "All the failures are at one level of stress, so nothing limits the slope. Fit that "
            "level alone, or test until a second level has failures."
        )
    if not (data.lower > 0).any():
        return "No unit was ever seen working, so nothing limits how short the life is."
    if all(data.lower[rows].max() <= data.upper[rows].min() for _, rows in data.levels()):
        return (
            "One single life (at each stress) agrees with every row, so the data say nothing of "
            "the scatter, and the likelihood never falls as sigma shrinks to 0. More failures, or "
            'closer inspections, are needed; distribution="exponential" fixes sigma instead.'
        )
    return (
        "There are too few distinct failure times for this many parameters. Try fewer stresses, "
        'or distribution="exponential", which fixes sigma.'
    )
