"""A pytest plugin: nbval runs each cell as Jupyter does, so a final ``;`` hides the cell's value.

IPython looks for the semicolon in its history, which nbval tells it not to keep.
"""

from tempfile import TemporaryDirectory

import pytest


def execute_with_history(kernel, cell_input, allow_stdin=None):
    return kernel.kc.execute(cell_input, allow_stdin=allow_stdin, stop_on_error=False)


def pytest_configure(config):
    patch, profile = pytest.MonkeyPatch(), TemporaryDirectory(ignore_cleanup_errors=True)
    config.add_cleanup(profile.cleanup)
    config.add_cleanup(patch.undo)
    patch.setattr("nbval.kernel.RunningKernel.execute_cell_input", execute_with_history)
    patch.setenv("IPYTHONDIR", profile.name)  # and not in the user's own history
