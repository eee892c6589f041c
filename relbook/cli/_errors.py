"""The failure that the command reports in words, with no traceback."""

import re


class CommandError(Exception):
    """The command cannot do its work. The message says why, and what to try."""

    def __init__(self, message: str) -> None:
        # Tracebacks and Sphinx's warnings come coloured for a terminal, and may end in a log.
        super().__init__(re.sub(r"\x1b\[[\d;]*m", "", message))
