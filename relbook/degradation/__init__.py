"""Lifetimes from degradation: random paths, and gamma processes."""

from relbook.degradation.gamma import (
    BivariateGammaFit,
    GammaProcessFit,
    bivariate_gamma_model,
    fit_bivariate_gamma,
    fit_gamma_process,
    gamma_process_model,
)
from relbook.degradation.paths import PathFit, fit_paths, path_model

__all__ = [
    "BivariateGammaFit",
    "GammaProcessFit",
    "PathFit",
    "bivariate_gamma_model",
    "fit_bivariate_gamma",
    "fit_gamma_process",
    "fit_paths",
    "gamma_process_model",
    "path_model",
]
