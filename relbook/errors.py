"""The errors and the warning that relbook raises."""


class DataError(ValueError):
    """The input cannot be used. The message names the column, the row and the value."""


class FitError(RuntimeError):
    """The data do not determine the model. The message says why, and what to try."""


class FitWarning(UserWarning):
    """There is a result, but it needs care. The message says which part."""
