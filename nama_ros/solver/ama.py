"""The alternating minimization algorithm: proximal gradient steps on the dual."""

from __future__ import annotations

import math
from collections.abc import Iterator

from nama_ros.solver.checks import Array
from nama_ros.solver.dual import Dual, Point


def ama(dual: Dual, y: Array) -> Iterator[tuple[Point, float]]:
    point = dual.point(y)
    while True:
        yield point, math.nan
        _, point = dual.ama_step(point)
