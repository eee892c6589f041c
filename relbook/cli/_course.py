"""The commands ``release`` and ``grade``."""

import argparse
import csv
import os
import re
import shutil
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from relbook._files import BOOK
from relbook.cli._errors import CommandError
from relbook.cli._folder import check_folder, update_folder

if TYPE_CHECKING:
    from relbook.course._nbgrader import Course

_COLUMNS = ["student", "assignment", "autograded", "autograded_max", "written", "written_max"]
_COLUMNS += ["failed_tests", "note", "file"]
# A spreadsheet reads these as formulas, numbers, dates or truth values. Some split at ; or a tab.
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|ene|abr|ago|dic"
_NOT_TEXT = re.compile(
    rf"^(?=[\W\d]|({_MONTHS})[a-z]*\W*\d|(true|false)$)|(?<=[;\t\r\n])(?=[\s\"]*[-=+@])", re.I
)


def add_commands(commands: Any) -> None:
    """Add the two commands to the parser's."""
    release = commands.add_parser("release", help="make the assignments' student versions")
    release.set_defaults(run=_release)
    release.add_argument("folder", metavar="DIR", type=Path, help="where to write them")

    grade = commands.add_parser("grade", help="run the students' notebooks, and write their marks")
    grade.set_defaults(run=_grade)
    grade.add_argument(
        "folder",
        metavar="SUBMISSIONS",
        type=Path,
        help="a folder of IDENTIFIER.ipynb files, or of IDENTIFIER folders with notebooks in them",
    )
    grade.add_argument("marks", metavar="CSV", type=Path, help="a new file for the marks")
    grade.add_argument(
        "--notebooks",
        metavar="DIR",
        type=Path,
        help="a new folder for the notebooks as they ran, with the hidden tests in them",
    )
    grade.add_argument(
        "--timeout",
        metavar="SECONDS",
        type=int,
        default=60,
        help="the time allowed for each cell (default: 60)",
    )
    for command in (release, grade):
        command.add_argument(
            "--masters",
            metavar="DIR",
            type=Path,
            default=BOOK / "assignments",
            help="the folder of master notebooks (default: assignments/ in the repository)",
        )


@contextmanager
def _course(masters: Path) -> Iterator["Course"]:
    files = sorted(path for path in masters.glob("*.ipynb") if not path.name.startswith("."))
    if not files:
        raise CommandError(
            f"There are no master notebooks in {masters}. They hold the solutions, so they come "
            "with the repository and not with the package: give their folder with --masters."
        )
    try:
        from relbook.course._nbgrader import Course, NbgraderError
    except ModuleNotFoundError as error:
        raise CommandError(f"{error}. Install relbook with its extra: relbook[course].") from None
    with TemporaryDirectory(prefix="relbook-", ignore_cleanup_errors=True) as root:
        try:
            with closing(Course(Path(root).resolve(), files)) as course:
                yield course
        except NbgraderError as error:
            raise CommandError(str(error)) from None


def _release(options: argparse.Namespace) -> list[Path]:
    if options.folder.resolve() == options.masters.resolve():
        raise CommandError(f"{options.folder} is the masters' own folder. Give another.")
    with _course(options.masters) as course:
        names = [Path(f"{name}.ipynb") for name in course.released]
        for name, path in zip(names, course.released.values(), strict=True):
            shutil.copyfile(path, course.root / name)
        kept = update_folder(options.folder, course.root, names, record=".relbook-release.json")
    print(f"The student versions are in {options.folder}")
    return kept


def _grade(options: argparse.Namespace) -> None:
    _check_grading(options)
    with _course(options.masters) as course:
        rows = list(_marks(course, options))
    if not rows:
        raise CommandError(f"There are no submissions in {options.folder}.")
    copies = Counter((row["student"].casefold(), row.get("assignment")) for row in rows)
    for row in rows:
        if "assignment" in row and copies[row["student"].casefold(), row["assignment"]] > 1:
            row["note"] = f"One of several for this assignment. {row['note']}".strip()

    options.marks.parent.mkdir(parents=True, exist_ok=True)
    # The byte-order mark tells Excel that the names are in UTF-8.
    with options.marks.open("x", encoding="utf-8-sig", errors="replace", newline="") as file:
        writer = csv.DictWriter(file, _COLUMNS)
        writer.writeheader()
        writer.writerows({key: _cell(key, value) for key, value in row.items()} for row in rows)
    noted = sum(bool(row["note"]) for row in rows)
    print(f"The marks are in {options.marks}. Rows with a note to read: {noted} of {len(rows)}.")


def _check_grading(options: argparse.Namespace) -> None:
    """Refuse now what would otherwise fail after the whole class had been run."""
    if not options.folder.is_dir():
        raise CommandError(f"There is no folder {options.folder}.")
    if options.timeout < 1:
        raise CommandError(f"--timeout must be 1 second or more, not {options.timeout}.")
    if options.notebooks and options.notebooks.resolve().is_relative_to(options.marks.resolve()):
        raise CommandError("The marks and --notebooks need different names.")
    for path in filter(None, (options.marks, options.notebooks)):
        if os.path.lexists(path):
            raise CommandError(f"{path} exists, and may hold your marking. Give a new name.")
        if path.resolve().is_relative_to(options.folder.resolve()):
            raise CommandError(f"{path} is among the submissions. Give a place outside them.")
        check_folder(path.parent)
        if not os.access(next(p for p in path.absolute().parents if p.exists()), os.W_OK):
            raise CommandError(f"You may not write {path}. Give another place.")


def _marks(course: "Course", options: argparse.Namespace) -> Iterator[dict[str, Any]]:
    """A row for each file that was handed in, whatever becomes of it."""
    import nbformat

    from relbook.course import _submissions as submissions
    from relbook.course._nbgrader import NbgraderError

    versions = {name: nbformat.read(path, as_version=4) for name, path in course.released.items()}
    for student, path in submissions.find(options.folder):
        file = path.relative_to(options.folder)
        row: dict[str, Any] = {"student": student, "file": file.as_posix()}
        try:
            cells = submissions.read(path)
            row["assignment"] = name = submissions.recognise(cells, versions)
            row["autograded_max"], row["written_max"] = course.points(name)
            if note := submissions.wrong_identifier(cells, student):
                row |= {"autograded": 0.0, "note": note}
            else:
                work = submissions.restore(cells, versions[name])
                marks = course.autograde(name, work, options.timeout)
                row |= {"autograded": marks.score, "failed_tests": " ".join(marks.lost)}
                row["note"] = " ".join(marks.trouble)
                if options.notebooks:
                    (options.notebooks / file).parent.mkdir(parents=True, exist_ok=True)
                    nbformat.write(marks.notebook, options.notebooks / file)
        except (submissions.SubmissionError, NbgraderError) as error:
            row["note"] = f"Not graded. {error}"
        score = f"{row['autograded']:g}/{row['autograded_max']:g}" if "autograded" in row else ""
        print(f"{score:>7}  {row['file']!r}  {row['note']}".rstrip(), flush=True)
        yield row


def _cell(column: str, value: str | float) -> str:
    """A value as a spreadsheet should get it: an apostrophe keeps a student's text as text."""
    if not isinstance(value, str):
        return f"{value:g}"
    return value if column in ("assignment", "failed_tests") else _NOT_TEXT.sub("'", value)
