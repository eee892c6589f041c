"""Lifetimes from degradation paths whose parameters vary from unit to unit."""

from relbook.degradation.paths.fitting import fit_paths, path_model
from relbook.degradation.paths.model import PathFit

__all__ = ["PathFit", "fit_paths", "path_model"]
