"""What the assignments' notebooks call: each student's simulated data, and the checks."""

from relbook.course._checks import check, unaided
from relbook.course._data import simulated

__all__ = ["check", "simulated", "unaided"]
