"""Poses in the plane."""

from __future__ import annotations

import cmath
import math
from typing import Any, NamedTuple


class Pose(NamedTuple):
    """Of a robot, or of one frame in another."""

    position: complex = 0j
    yaw: float = 0.0

    @property
    def forward(self) -> complex:
        return cmath.rect(1.0, self.yaw)

    def local(self, other: Pose) -> Pose:
        """`other`, as seen from this pose."""
        return Pose((other.position - self.position) / self.forward, other.yaw - self.yaw)


def wrapped(angle: Any) -> Any:
    return (angle + math.pi) % math.tau - math.pi
