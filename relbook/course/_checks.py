"""Checks whose failures tell a student where to look."""

import copy
import re
import sys
from collections.abc import Callable
from types import FrameType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

# Printing a table calls the book's number format, and that is no help with an answer.
_COMPUTING = re.compile(r"relbook\.(?!_display|plot|course)")


def check(
    what: str,
    yours: Any,
    expected: ArrayLike,
    *,
    rtol: float = 1e-6,
    atol: float = 0.0,
    hint: str = "",
) -> None:
    """Say that an answer is right, or raise an AssertionError that says how it is wrong.

    It is right if it has the expected shape and, for every number in it,
    ``|yours - expected| <= atol + rtol * |expected|``. One number may come alone or in a list.

    Parameters
    ----------
    what
        The name of the quantity, for the message.
    yours, expected
        Numbers, or arrays of them.
    rtol, atol
        The relative and the absolute tolerance.
    hint
        Added to the message if the answer is wrong.

    Examples
    --------
    >>> from relbook import course
    >>> course.check("The mean", 0.1 + 0.2, 0.3)
    The mean: right.
    """
    __tracebackhide__ = True
    if fault := _fault(yours, np.atleast_1d(np.asarray(expected, dtype=float)), rtol, atol):
        raise AssertionError(f"{what}: {fault}. {hint}".strip())
    print(f"{what}: right.")


def _fault(yours: Any, expected: np.ndarray, rtol: float, atol: float) -> str:
    if yours is None:
        return "got None, as from a function with no 'return'"
    try:
        found = np.atleast_1d(np.asarray(yours, dtype=float))
    except (TypeError, ValueError):
        return f"expected numbers, but got a {type(yours).__name__} that cannot be read as such"
    if found.shape != expected.shape:
        return f"expected the shape {expected.shape}, but got {found.shape}"
    wrong = np.argwhere(~np.isclose(found, expected, rtol=rtol, atol=atol))
    if not len(wrong):
        return ""
    first = tuple(wrong[0])
    place = f" at position {wrong[0].tolist()}" if found.size > 1 else ""
    return f"expected {expected[first]:.8g}{place}, but got {found[first]:.8g}"


def unaided(function: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a function that must be written from first principles.

    The wrapper passes it copies of the arguments, and raises an AssertionError if it calls relbook.

    Examples
    --------
    >>> import relbook as rb
    >>> from relbook import course
    >>> course.unaided(lambda x: 2 * x)(4)
    8
    >>> course.unaided(lambda: rb.datasets.names())()
    Traceback (most recent call last):
    AssertionError: Write this part without relbook: your code calls its 'names'.
    """

    def run(*args: Any, **kwargs: Any) -> Any:
        called = []

        def watch(frame: FrameType, event: str, _: Any) -> None:
            if event == "call" and _COMPUTING.match(str(frame.f_globals.get("__name__"))):
                called.append(frame.f_code.co_name)

        args, kwargs = copy.deepcopy((args, kwargs))
        previous = sys.getprofile()
        sys.setprofile(watch)
        try:
            result = function(*args, **kwargs)
        finally:
            sys.setprofile(previous)
        if called := [name for name in called if not name.startswith(("_", "<"))]:
            raise AssertionError(
                f"Write this part without relbook: your code calls its {called[0]!r}."
            )
        return result

    return run
