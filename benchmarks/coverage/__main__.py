"""``python -m benchmarks.coverage [SUBJECT ...]`` rewrites ``data/coverage/SUBJECT.csv``."""

import sys
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules

import pandas as pd

from benchmarks import coverage


def main() -> None:
    """Run the subjects named on the command line, or all, at each sample size."""
    known = [found.name for found in iter_modules(coverage.__path__) if found.name[0] != "_"]
    if unknown := set(sys.argv[1:]) - set(known):
        raise SystemExit(f"No study is called {min(unknown)!r}. Choose from {known}.")
    for subject in sys.argv[1:] or known:
        rows = []
        for study in import_module(f"benchmarks.coverage.{subject}").studies():
            for scale in study.scales:
                for row in coverage.measure(study, scale):
                    print(*row.values(), sep=" | ", flush=True)
                    rows.append(row)
        folder = Path(__file__).resolve().parents[2] / "data" / "coverage"
        folder.mkdir(exist_ok=True)
        pd.DataFrame(rows).to_csv(folder / f"{subject}.csv", index=False)


if __name__ == "__main__":
    main()
