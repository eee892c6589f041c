"""nbgrader, run in a folder of its own: it makes the student versions and gives the marks."""

import logging
import shutil
import sqlite3
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple
from uuid import uuid4

import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import CellTimeoutError, DeadKernelError
from nbformat import NotebookNode
from nbgrader.api import Gradebook
from nbgrader.converters import Autograde, GenerateAssignment, NbGraderException
from nbgrader.coursedir import CourseDirectory
from nbgrader.preprocessors import Execute
from sqlalchemy.exc import SAWarning
from traitlets.config import Config

_MOST_OUTPUTS, _MOST_CHARACTERS = 200, 20_000


class NbgraderError(Exception):
    """nbgrader could not process a notebook."""


class Marks(NamedTuple):
    """What nbgrader gave one notebook, and the notebook as it ran."""

    score: float
    lost: list[str]
    trouble: list[str]
    notebook: NotebookNode


class Course:
    """An nbgrader course in the empty folder `root`, with an assignment for each master."""

    def __init__(self, root: Path, masters: list[Path]) -> None:
        self.root = root
        # nbgrader commits after every cell, which is slow on a disk. In memory, its gradebook
        # lasts for as long as one connection to it is open.
        memory = f"file:{uuid4().hex}?mode=memory&cache=shared"
        self._connection = sqlite3.connect(memory, uri=True)
        # Given an empty database, nbgrader runs 'alembic', which need not be on the PATH.
        self._connection.execute("CREATE TABLE alembic_version (version_num TEXT)")
        self._database = f"sqlite:///{memory}&uri=true"
        #: The file of each assignment's student version.
        self.released: dict[str, Path] = {}
        for master in masters:
            # nbgrader reads names as patterns, so it is given none of the user's.
            key = uuid4().hex
            (root / "source" / key).mkdir(parents=True)
            shutil.copyfile(master, root / "source" / key / "work.ipynb")
            try:
                self._convert(GenerateAssignment, key)
            except NbgraderError as error:
                raise NbgraderError(f"{master} is not a valid master: {error}") from None
            self.released[master.stem] = root / "release" / key / "work.ipynb"

    def close(self) -> None:
        """Forget the gradebook."""
        self._connection.close()

    def points(self, assignment: str) -> tuple[float, float]:
        """The marks on offer for an assignment's tests, and for its written parts."""
        parts = _parts(nbformat.read(self.released[assignment], as_version=4))
        tests = sum(part.points for part in parts if _is_test(part))
        return tests, sum(part.get("points", 0) for part in parts) - tests

    def autograde(self, assignment: str, notebook: NotebookNode, timeout: int) -> Marks:
        """Run a notebook with the hidden tests put back, allowing each cell `timeout` seconds."""
        key, student = self.released[assignment].parent.name, uuid4().hex
        path = Path(student, key, "work.ipynb")
        (self.root / "submitted" / path).parent.mkdir(parents=True)
        nbformat.write(notebook, self.root / "submitted" / path)

        usual = Autograde.class_traits()["autograde_preprocessors"].default()
        steps = [_Execute if step is Execute else step for step in usual]
        config = Config(
            Autograde={"autograde_preprocessors": steps, "permissions": 644},
            Execute={"timeout": timeout},
        )
        self._convert(Autograde, key, student, config)
        ran = nbformat.read(self.root / "autograded" / path, as_version=4)
        with _quietly(), Gradebook(self._database) as gradebook:
            grades = gradebook.find_submission_notebook("work", key, student).grades
            found = {grade.name: (grade.score, grade.max_score) for grade in grades}
        tests = {part.grade_id: found[part.grade_id] for part in _parts(ran) if _is_test(part)}
        errors = {o.get("ename") for cell in ran.cells for o in cell.get("outputs", [])}
        return Marks(
            score=sum(score for score, _ in tests.values()),
            lost=[name for name, (score, points) in tests.items() if score < points],
            trouble=[words for name, words in _TROUBLE.items() if name in errors],
            notebook=ran,
        )

    def _convert(
        self, converter: type, key: str, student: str = "*", config: Config | None = None
    ) -> None:
        """Run one of nbgrader's converters."""
        folder = CourseDirectory(
            root=str(self.root), db_url=self._database, assignment_id=key, student_id=student
        )
        log, errors = logging.Logger("nbgrader"), _Errors(logging.ERROR)
        log.addHandler(errors)
        try:
            with _quietly():
                converter(coursedir=folder, config=config or Config(), log=log).start()
        except NbGraderException as error:
            raise NbgraderError(errors.cause or str(error)) from None


@contextmanager
def _quietly() -> Iterator[None]:
    """Hide warnings about nbgrader's own code, about which a lecturer can do nothing."""
    with warnings.catch_warnings(action="ignore", category=SAWarning):
        warnings.simplefilter("ignore", DeprecationWarning)
        yield


def _parts(notebook: NotebookNode) -> list[NotebookNode]:
    return [cell.metadata.nbgrader for cell in notebook.cells if "nbgrader" in cell.metadata]


def _is_test(part: NotebookNode) -> bool:
    return part.grade and not part.solution


class _Errors(logging.Handler):
    """nbgrader gives the cause of a failure only in its log, as a traceback."""

    cause = ""

    def emit(self, record: logging.LogRecord) -> None:
        if record.getMessage().startswith("Traceback"):
            self.cause = record.getMessage().strip().splitlines()[-1]


_TROUBLE = {
    "CellTimeoutError": "A cell ran out of time.",
    "KernelStopped": "Python crashed or hung, so the later cells did not run.",
}


class _ThisPython(AsyncKernelManager):
    """The kernel is the Python that runs relbook, whatever others a user installed."""

    def __init__(self, **options: Any) -> None:
        options["kernel_name"] = "python3"
        super().__init__(**options, kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))


class _Execute(Execute):
    """nbgrader's executor, but a crash keeps the marks before it, and a warning costs none."""

    stopped = False

    def __init__(self, **options: Any) -> None:
        super().__init__(**options, kernel_manager_class=_ThisPython)
        self.shutdown_kernel = "immediate"
        self.extra_arguments = ["--log-level=CRITICAL", "--HistoryManager.enabled=False"]

    def preprocess_cell(self, cell: NotebookNode, resources: Any, index: int) -> Any:
        if not self.stopped:
            try:
                return super().preprocess_cell(cell, resources, index)
            except (DeadKernelError, CellTimeoutError):
                self.stopped = True
        if cell.cell_type == "code":
            words = _TROUBLE["KernelStopped"]
            cell.outputs = [
                nbformat.v4.new_output("error", ename="KernelStopped", evalue="", traceback=[words])
            ]
        return cell, resources

    def output(self, outs: list[Any], msg: Any, display_id: Any, cell_index: int) -> Any:
        # A loop that prints for ever must not fill the memory.
        if len(outs) >= _MOST_OUTPUTS and msg["msg_type"] != "error":
            return None
        if msg["msg_type"] == "stream":
            # nbgrader fails a test that writes to stderr, even if its answers are right.
            msg["content"] = {"name": "stdout", "text": msg["content"]["text"][:_MOST_CHARACTERS]}
        return super().output(outs, msg, display_id, cell_index)
