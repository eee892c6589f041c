"""Figures with sliders, one for each chapter."""

from relbook.explore._base import Choice, Explorer, Slider

__all__ = ["Choice", "Explorer", "Slider"]
