"""Run the book's notebooks, or only those named, and store their outputs."""

import argparse
import sys
from pathlib import Path

from relbook._files import BOOK, notebooks
from relbook.cli._errors import CommandError
from relbook.cli._execute import execute

#: Binder promises 1 GB, which a notebook shares with JupyterLab.
MOST_MEGABYTES = 800


def refresh(book: Path, names: list[Path]) -> None:
    """The ledger's pages read the outputs stored in the others, so they run last."""
    welcome = [name for name in names if name == Path("chapters/index.ipynb")]
    appendix = [name for name in names if name.is_relative_to("chapters/appendix")]
    megabytes: dict[Path, int] = {}
    for stage in ([name for name in names if name not in appendix + welcome], appendix, welcome):
        megabytes |= execute(book, stage)
    if heavy := [str(name) for name in names if megabytes[name] > MOST_MEGABYTES]:
        raise CommandError(f"Too heavy for Binder, at over {MOST_MEGABYTES} MB: {', '.join(heavy)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="*", type=Path, help="notebooks, or folders of them")
    chosen = set()
    for path in parser.parse_args().paths or [BOOK]:
        found = {name for name in notebooks() if (BOOK / name).is_relative_to(path.resolve())}
        if not found:
            parser.error(f"{path} is not a notebook of the book, or a folder that holds one")
        chosen |= found
    try:
        refresh(BOOK, sorted(chosen))
    except CommandError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
