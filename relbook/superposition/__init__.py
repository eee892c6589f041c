"""Time–temperature superposition: master curves, their shifts, and their bands."""

from relbook.superposition.bands import compare_bands
from relbook.superposition.curve import MasterCurve
from relbook.superposition.fitting import master_curve, master_curve_model
from relbook.superposition.laws import ShiftLaw, fit_shift_law, shift_law

__all__ = [
    "MasterCurve",
    "ShiftLaw",
    "compare_bands",
    "fit_shift_law",
    "master_curve",
    "master_curve_model",
    "shift_law",
]
