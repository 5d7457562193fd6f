"""Fast AMA, or GPAD: AMA with Nesterov's extrapolation."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

from nama_ros.solver.checks import Array
from nama_ros.solver.dual import Dual, Point


def fast_ama(dual: Dual, y: Array) -> Iterator[tuple[Point, float]]:
    previous = y
    for k in itertools.count():
        point = dual.point(y)
        yield point, math.nan
        if dual.backtracking:
            point, _ = dual.ama_step(point)
        update = point.ama_update
        y = update + k / (k + 3) * (update - previous)
        previous = update
