"""Recovers the lines and bends that a planner has rounded to the cells of its grid."""

from __future__ import annotations

from typing import Any

import numpy as np

from nama_ros.control.paths.smoothing import blurred, nearness

LARGEST_CELL = 0.11  # m; points further apart are waypoints, and each is meant
OFF_GRID = 0.02  # of a cell: the round-off of single precision
# In cells. The narrowest would move a right angle by over a cell, and so leaves it alone.
WIDTHS = (2, 4, 8, 16, 32)


def without_stairs(points: Any) -> Any:
    """Smoothed as widely as moves none by over a cell; unchanged unless they lie on a grid."""
    is_new = np.r_[True, np.diff(points) != 0]
    cells = smooth = points[is_new]
    size = _cell_size(cells)
    if size is None:
        return points
    for width in WIDTHS:
        wider = blurred(smooth, width)
        kept = nearness(np.abs(wider - cells) > size, width / 2, 2 * width)
        smooth = wider + kept * (smooth - wider)
    smooth[[0, -1]] = cells[[0, -1]]
    return smooth[np.cumsum(is_new) - 1]


def _cell_size(points: Any) -> float | None:
    """The ends do not count, since a planner may put the exact start and goal there."""
    steps = np.diff(points[1:-1])
    if len(steps) < 2:
        return None
    sides = np.abs([steps.real, steps.imag])
    size = float(sides.max())
    is_grid = size <= LARGEST_CELL and (np.minimum(sides, size - sides) < OFF_GRID * size).all()
    return size if is_grid else None
