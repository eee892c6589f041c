"""The book's data sets. Its data page gives the units, origin and licence of each."""

import pandas as pd

from relbook._files import BOOK
from relbook.tables import arguments

__all__ = ["load", "names"]


def names() -> list[str]:
    """The names that :func:`load` takes.

    Examples
    --------
    >>> import relbook as rb
    >>> "device_a" in rb.datasets.names()
    True
    """
    return sorted(path.stem for path in (BOOK / "data").glob("*.csv"))


def load(name: str) -> pd.DataFrame:
    """A fresh copy of a data set that comes with the book.

    Examples
    --------
    >>> import relbook as rb
    >>> list(rb.datasets.load("device_a"))
    ['celsius', 'hours', 'failed', 'count']
    """
    arguments.choice(name, "name", names())
    return pd.read_csv(BOOK / "data" / f"{name}.csv")
