"""Download the published data sets that the book may not ship."""

from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from relbook.errors import DataError

_TIMEOUT = 30  # seconds of silence from the server


class Remote(NamedTuple):
    """An R data file, pinned by its checksum, and the function that makes its table tidy."""

    url: str
    sha256: str
    tidy: Callable[[pd.DataFrame], pd.DataFrame]


def _appliance_b(table: pd.DataFrame) -> pd.DataFrame:
    sources = {"Field": "field", "WearTest": "wear_test", "CrackTest": "crack_test"}
    modes = {"Wear": "wear", "Cracked": "crack", "Censored": "censored"}
    return pd.DataFrame(
        {
            "source": [sources[word] for word in table["source"]],
            "time": table["days"].to_numpy("int64"),  # the tests' rows hold cycles
            "failed": (table["event"] == "Failed").to_numpy("int64"),
            "mode": [modes[word] for word in table["mode"]],
            "count": table["count"].to_numpy("int64"),
        }
    )


REMOTES = {
    "appliance_b": Remote(
        "https://raw.githubusercontent.com/Auburngrads/SMRD.data/"
        "e1bd42d8ac9ef6b329e1941b87ae91430d73e431/data/applianceb.rda",
        "5f4d7dcd28e73fb5e7a1e4dbff891af54041b4b5cfdc3945f0e0ce53c29b6434",
        _appliance_b,
    )
}


def download(name: str, cache: str | PathLike[str] | None) -> pd.DataFrame:
    """The tidy table, from the cache if a sound copy is there.

    pooch writes to a temporary file, and gives it its name only once the checksum is right.
    """
    try:
        import pooch
        import rdata
        from requests import RequestException
    except ImportError as error:
        raise ImportError(
            "Fetching needs relbook's extra 'fetch'. Install it with: pip install pooch rdata"
        ) from error
    url, sha256, tidy = REMOTES[name]
    folder = pooch.os_cache("relbook") if cache is None else Path(cache).expanduser()
    get, file = pooch.HTTPDownloader(timeout=_TIMEOUT), f"{name}.rda"
    log = pooch.get_logger()
    level = log.level
    log.setLevel("WARNING")
    try:
        path = pooch.retrieve(url, f"sha256:{sha256}", file, folder, downloader=get)
    except RequestException as error:
        raise ConnectionError(
            f"{name!r} could not be downloaded ({type(error).__name__}), and nothing was saved. "
            f"Check that you are online, or get {url} some other way and save it as "
            f"{folder / file}."
        ) from error
    except ValueError as error:
        raise DataError(
            f"The file at {url} has the wrong checksum, so it was not kept. It may have been "
            "damaged on the way, or replaced by a network's sign-in page: try again."
        ) from error
    finally:
        log.setLevel(level)
    (table,) = rdata.read_rda(path).values()
    return tidy(table)
