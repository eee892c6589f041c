"""The global minimum of a smooth function of one number, for many data sets at once."""

from collections.abc import Callable

import numpy as np

from relbook._types import Array


def lowest(cost: Callable[[Array], Array], grid: Array, rounds: int = 4) -> Array:
    """Where each data set's cost is least, between the ends of an even grid.

    ``cost`` takes a row of candidates for each data set, or one row for all. A scan of the grid
    finds every valley, and a parabola through each tells which is deepest. Ever narrower parabolas
    then find its floor, so the answer is not tied to the grid.
    """
    costs, step = cost(grid[None]), grid[1] - grid[0]
    left, middle, right = costs[:, :-2], costs[:, 1:-1], costs[:, 2:]
    move = np.where((middle <= left) & (middle <= right), _vertex(left, middle, right), 0)
    depths = np.column_stack([costs[:, 0], middle + move * (right - left) / 4, costs[:, -1]])
    rows, place = np.arange(len(costs)), depths.argmin(axis=1)
    best = grid[place] + step * np.pad(move, [(0, 0), (1, 1)])[rows, place]
    inside = (place > 0) & (place < len(grid) - 1)
    for width in step / 4.0 ** np.arange(1, rounds + 1):
        around = np.clip(best[:, None] + [-width, 0, width], grid[0], grid[-1])
        best = best + inside * width * _vertex(*cost(around).T)
    return np.clip(best, grid[0], grid[-1])


def _vertex(left: Array, middle: Array, right: Array) -> Array:
    """The foot of the parabola through three costs, in steps from the middle one: two at most."""
    return np.clip((left - right) / np.maximum(2 * (left - 2 * middle + right), 1e-200), -2, 2)
