"""From cycles in the laboratory to returns from the field, by way of the customers' use rates."""

from relbook.field.data import kaplan_meier_by_mode
from relbook.field.fitting import fit_use_rate, use_rate_model
from relbook.field.mixture import UseRateMixture, use_rate_mixture
from relbook.field.model import UseRateFit

__all__ = [
    "UseRateFit",
    "UseRateMixture",
    "fit_use_rate",
    "kaplan_meier_by_mode",
    "use_rate_mixture",
    "use_rate_model",
]
