"""Write files into a user's folder, and never over their edits.

A record in the folder holds the digest of each file as relbook wrote it. A file that still
matches its digest may be replaced or removed; any other file is the user's.
"""

import hashlib
import json
import shutil
from collections.abc import Iterable
from pathlib import Path
from uuid import uuid4

from relbook.cli._errors import CommandError


def check_folder(folder: Path) -> None:
    """Refuse, before any long work, a destination that cannot be a folder."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise CommandError(f"{existing} is a file. Give a folder, new or existing.")


def update_folder(folder: Path, source: Path, names: Iterable[Path], *, record: str) -> list[Path]:
    """Copy the named files of `source` into `folder`, and return the user's that were kept."""
    if folder.resolve() == source.resolve():
        raise CommandError(f"{folder} is the book's own folder. Give another.")
    folder.mkdir(parents=True, exist_ok=True)
    written = _read_record(folder / record)
    wanted = {name.as_posix(): _digest(source / name) for name in names}
    kept = []
    try:
        for name in written.keys() - wanted.keys():
            if _holds(folder, name, written.pop(name)):
                (folder / name).unlink()
        for name, digest in wanted.items():
            if _holds(folder, name, digest):
                written[name] = digest
            elif _is_free(folder, name) or _holds(folder, name, written.get(name)):
                _replace(folder / name, source / name)
                written[name] = digest
            else:
                kept.append(folder / name)
    finally:
        (folder / record).write_text(json.dumps(written, indent=0, sort_keys=True), "utf-8")
    return kept


def _read_record(path: Path) -> dict[str, str]:
    # With no record to trust, every file that differs from the book's counts as the user's.
    try:
        written = json.loads(path.read_text("utf-8"))
    except (FileNotFoundError, ValueError):
        return {}
    return written if isinstance(written, dict) else {}


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _is_inside(folder: Path, name: str) -> bool:
    """Whether the name stays in the folder, with no link on the way."""
    path = folder.resolve() / name
    return path.is_relative_to(folder.resolve()) and path.resolve() == path


def _holds(folder: Path, name: str, digest: str | None) -> bool:
    path = folder / name
    return _is_inside(folder, name) and path.is_file() and _digest(path) == digest


def _is_free(folder: Path, name: str) -> bool:
    path = folder / name
    blocked = path.exists() or any(parent.is_file() for parent in path.parents)
    return _is_inside(folder, name) and not blocked


def _replace(target: Path, source: Path) -> None:
    # In one step, since a half-written file would pass for an edit on the next run.
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".{uuid4().hex}.partial")
    try:
        shutil.copyfile(source, partial)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
