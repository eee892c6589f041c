"""The book's look."""

import matplotlib as mpl
import pandas as pd
from cycler import cycler

from relbook._display import rounded
from relbook.plot._axes import COLOURS

__all__ = ["use_style"]


def use_style() -> None:
    """Give later figures the book's style, and show tables to four significant digits.

    This sets matplotlib's and pandas's display options for the session. No value is changed.

    Examples
    --------
    >>> import relbook as rb
    >>> rb.plot.use_style()  # doctest: +SKIP
    """
    mpl.rcParams.update(
        {
            "figure.figsize": (6.8, 4.0),
            "figure.dpi": 110,
            "figure.constrained_layout.use": True,
            "axes.prop_cycle": cycler(color=COLOURS),
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.grid": True,
            "axes.axisbelow": True,
            "axes.titlesize": "medium",
            "grid.color": "#e6e6e6",
            "lines.markersize": 4.5,
            "legend.fontsize": "small",
            "legend.edgecolor": "none",
        }
    )
    pd.set_option("display.float_format", rounded)
    pd.set_option("display.width", 120, "display.max_columns", 30, "display.max_colwidth", 200)
