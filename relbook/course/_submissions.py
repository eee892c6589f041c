"""Find the students' notebooks, and put each one's work into a clean student version."""

import copy
import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import nbformat
from nbformat import NotebookNode

from relbook.course._data import canonical

_MOST_BYTES = 100_000_000
_IDENTIFIER = re.compile(r"""^[ \t]*STUDENT[ \t]*=[ \t]*(["'])(.*?)\1""", re.MULTILINE)


class SubmissionError(Exception):
    """A file cannot be graded. The message is the note beside it in the marks."""


class Cell(NamedTuple):
    """All that is taken from a student's cell. Its tags could keep a test from running."""

    name: str | None
    kind: str
    source: str


def find(folder: Path) -> Iterator[tuple[str, Path]]:
    """Each identifier with each of its notebooks, or with its folder if that holds none."""

    def shown(path: Path) -> bool:
        return not any(part.startswith((".", "__MACOSX")) for part in path.parts)

    for entry in sorted(folder.iterdir()):
        if not shown(entry.relative_to(folder)):
            continue
        if entry.is_dir():
            inside = sorted(p for p in entry.rglob("*.ipynb") if shown(p.relative_to(folder)))
            yield from ((entry.name, path) for path in inside or [entry])
        else:
            yield entry.stem, entry


def read(path: Path) -> list[Cell]:
    """The cells of a submitted notebook."""
    if not path.is_file():
        raise SubmissionError("No notebook was found.")
    try:
        if path.stat().st_size > _MOST_BYTES:
            raise SubmissionError(f"The file is larger than {_MOST_BYTES // 10**6} MB.")
        return [_cell(cell) for cell in json.loads(path.read_bytes())["cells"]]
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise SubmissionError("The file cannot be read as a notebook.") from None


def _cell(cell: Any) -> Cell:
    source = "".join(cell["source"]).encode(errors="replace").decode()
    return Cell(_name(cell), str(cell["cell_type"]), source)


def _name(cell: Any) -> str | None:
    name = cell.get("metadata", {}).get("nbgrader", {}).get("grade_id")
    return name if isinstance(name, str) else None


def recognise(cells: list[Cell], versions: Mapping[str, NotebookNode]) -> str:
    """The assignment that shares most named cells with a notebook, whatever its file is called."""
    names = {cell.name for cell in cells} - {None}
    shared = {key: len(names & set(map(_name, nb.cells))) for key, nb in versions.items()}
    best = [key for key, count in shared.items() if count and count == max(shared.values())]
    if len(best) != 1:
        raise SubmissionError(
            f"The notebook could be any of {', '.join(best)}."
            if best
            else "The notebook is none of the assignments."
        )
    return best[0]


def wrong_identifier(cells: list[Cell], student: str) -> str:
    """Why the notebook's data are not this student's, or nothing if they are."""
    code = "\n".join(cell.source for cell in cells if cell.kind == "code")
    typed = {canonical(match[2]) for match in _IDENTIFIER.finditer(code)} - {""}
    if others := sorted(typed - {canonical(student)}):
        return f"Not run: STUDENT is {others[0]!r} in the notebook, but {student!r} handed it in."
    return "" if typed else "Not run: the notebook does not set STUDENT to an identifier."


def restore(cells: list[Cell], version: NotebookNode) -> NotebookNode:
    """The student version, with a student's answers and added cells in their places.

    So a test that was deleted, moved, copied or edited runs once, as it was released.
    """
    notebook = copy.deepcopy(version)
    given = {name: cell for cell in notebook.cells if (name := _name(cell))}
    added: dict[str | None, list[NotebookNode]] = {}
    last = None
    for name, kind, source in cells:
        if name in given and name not in added:
            last, added[name] = name, []
            if given[name].metadata.nbgrader.solution:
                given[name].source = source
        elif name not in given or given[name].metadata.nbgrader.solution:
            new = nbformat.v4.new_code_cell if kind == "code" else nbformat.v4.new_markdown_cell
            added.setdefault(last, []).append(new(source))
    notebook.cells = added.get(None, [])
    for name, cell in given.items():
        notebook.cells += [cell, *added.get(name, [])]
    notebook.nbformat_minor = max(notebook.nbformat_minor, 5)  # the added cells have ids
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"
    return notebook
