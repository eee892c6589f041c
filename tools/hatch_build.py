"""Put the book into the wheel as relbook/_book, and into the source distribution."""

import runpy
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class BookHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":  # reads the book where it lies
            return
        root = Path(self.root)
        # Importing relbook would need its dependencies, which a build does not have.
        book_files = runpy.run_path(str(root / "relbook" / "_files.py"))["book_files"]
        prefix = "relbook/_book/" if self.target_name == "wheel" else ""
        for name in book_files(root):
            build_data["force_include"][str(root / name)] = prefix + name.as_posix()
