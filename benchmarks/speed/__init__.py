"""Speed. Each subject's module has ``run()``, which yields a :class:`Timing` for each task."""

import subprocess
import sys
import time
from collections.abc import Callable
from typing import NamedTuple


class Timing(NamedTuple):
    """One task: relbook's seconds, a peer's seconds in the same run, and the aim in words."""

    task: str
    seconds: float
    peer: str = ""
    peer_seconds: float | None = None
    megabytes: float | None = None
    aim: str = ""


def best(task: Callable[[], object], repeats: int = 5) -> float:
    """The least processor time that the task takes, in seconds."""
    spent = []
    for _ in range(repeats):
        start = time.process_time()
        task()
        spent.append(time.process_time() - start)
    return min(spent)


def printed(*command: str) -> list[float]:
    """Run a program, and read the numbers on the last line that it prints."""
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        raise SystemExit(f"{command[0]} failed:\n{done.stderr}")
    return [float(word) for word in done.stdout.splitlines()[-1].split()]


def r(code: str) -> list[float]:
    """Run R code that ends by printing numbers. In it, ``cpu(expr)`` gives processor seconds."""
    return printed("Rscript", "-e", f"cpu <- function(e) sum(system.time(e)[1:2]); {code}")


def peak_megabytes(code: str) -> float:
    """The most memory that a new Python process holds while it runs the code. Linux only."""
    report = "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    return printed(sys.executable, "-c", f"{code}\n{report}")[0] / 1024
