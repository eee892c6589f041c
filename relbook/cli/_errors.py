"""The failure that the command reports in words, with no traceback."""


class CommandError(Exception):
    """The command cannot do its work. The message says why, and what to try."""
