"""Lifetimes from degradation: random paths, and gamma processes."""

from importlib import import_module
from pkgutil import iter_modules
from typing import Any


def __getattr__(name: str) -> Any:
    """Find a public name in the module of its subject."""
    subjects = [found.name for found in iter_modules(__path__) if found.name[0] != "_"]
    for subject in [] if name[0] == "_" or name in subjects else subjects:
        module = import_module(f"{__name__}.{subject}")
        if name in getattr(module, "__all__", ()):
            return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
