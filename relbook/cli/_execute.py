"""Run notebooks side by side, and store their outputs in them."""

import importlib
import os
import re
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError

from relbook.cli._errors import CommandError

# Each core has a notebook of its own, so threads within one would only compete.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_MOST_KERNELS = 4
_CELL_SECONDS = 600


def execute(book: Path, names: Sequence[Path]) -> None:
    """Run the named notebooks in place. One that fails is left as it was, and stops no other."""
    # On a new machine the first import builds a font cache, and says so in the cell's output.
    importlib.import_module("matplotlib.font_manager")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with ThreadPoolExecutor(min(cores or 1, _MOST_KERNELS)) as pool:
        failures = [text for text in pool.map(lambda name: _run(book, name), names) if text]
    if failures:
        raise CommandError("\n\n".join(failures))


def _run(book: Path, name: Path) -> str | None:
    """Run one notebook, and return the account of its failure, if any."""
    path, start = book / name, time.perf_counter()
    try:
        notebook = nbformat.read(path, as_version=4)
    except (ValueError, nbformat.ValidationError) as error:
        return f"{name} is not a notebook: {error}"
    client = NotebookClient(
        notebook,
        # With no kernel folders to search, the kernel is this Python, whatever a user installed.
        km=AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[])),
        extra_arguments=["--log-level=ERROR"],
        timeout=_CELL_SECONDS,
        record_timing=False,
        store_widget_state=False,
        coalesce_streams=True,
    )
    environment = os.environ | _ONE_THREAD
    environment.pop("MPLBACKEND", None)  # any backend but the kernel's own would drop the figures
    try:
        client.execute(cwd=str(path.parent), env=environment, cleanup_kc=True)
    except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
        return f"{name} failed. " + re.sub(r"\x1b\[[\d;]*m", "", str(error))

    # Keep nothing that would change with the machine or the day.
    notebook.metadata.pop("widgets", None)
    notebook.metadata["language_info"] = {"name": "python", "pygments_lexer": "ipython3"}
    for cell in notebook.cells:
        cell.metadata.pop("execution", None)
    # In one step, since another notebook may be reading this one.
    partial = path.with_name(f".{path.name}.partial")
    partial.write_text(nbformat.writes(notebook) + "\n", "utf-8", newline="\n")
    partial.replace(path)
    print(f"{time.perf_counter() - start:6.1f} s  {name}\n", end="", flush=True)
    return None
