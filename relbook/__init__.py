"""Reliability statistics: the computing behind the book."""

from importlib import import_module
from typing import Any

from relbook import datasets, ledger
from relbook.errors import DataError, FitError, FitWarning
from relbook.inference.fit import Fit, likelihood_ratio_test
from relbook.life.fitting import compare_distributions, fit_life, life_model
from relbook.life.levels import LevelFits
from relbook.life.model import LifeFit
from relbook.life.nonparametric import KaplanMeier, kaplan_meier
from relbook.life.stress import Arrhenius, Eyring, InversePower, LogLinear

__all__ = [
    "Arrhenius",
    "DataError",
    "Eyring",
    "Fit",
    "FitError",
    "FitWarning",
    "InversePower",
    "KaplanMeier",
    "LevelFits",
    "LifeFit",
    "LogLinear",
    "compare_distributions",
    "datasets",
    "fit_life",
    "kaplan_meier",
    "ledger",
    "life_model",
    "likelihood_ratio_test",
]

_MODULES = ("plot", "explore", "superposition", "fatigue", "field", "degradation")
_HOMES = {
    "read_table": "tables.read",
    "master_curve": "superposition",
    "fit_fatigue": "fatigue",
    "fatigue_model": "fatigue",
    "fit_use_rate": "field",
    "use_rate_model": "field",
    "fit_paths": "degradation.paths",
    "path_model": "degradation.paths",
    "fit_gamma_process": "degradation.gamma",
    "gamma_process_model": "degradation.gamma",
    "fit_bivariate_gamma": "degradation.gamma",
    "bivariate_gamma_model": "degradation.gamma",
}


def __getattr__(name: str) -> Any:
    """Load a subject, or the plots, on first use."""
    if name in _MODULES:
        return import_module(f"relbook.{name}")
    if name in _HOMES:
        return getattr(import_module(f"relbook.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'relbook' has no attribute {name!r}")
