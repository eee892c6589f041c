"""Where the book's own files are: inside an installed package, or around it in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent

#: The folder that holds ``_config.yml``, ``_toc.yml``, ``chapters/`` and ``data/``.
BOOK = _PACKAGE / "_book" if (_PACKAGE / "_book").is_dir() else _PACKAGE.parent
