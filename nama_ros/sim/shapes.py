"""What a plant looks like, for RViz and for plots. Lengths are in metres."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

Place = Sequence[float]  # x, y, z
Color = tuple[float, float, float]

BODY = (0.2, 0.5, 0.9)
INPUT = (1.0, 0.55, 0.1)
REFERENCE = (0.2, 0.8, 0.3)
GROUND = (0.7, 0.7, 0.7)

PLACES_IN_A_PIECE = {"lines": 2, "arrow": 2, "triangles": 3, "spheres": 1}


class Shape(NamedTuple):
    name: str
    kind: Literal["lines", "arrow", "triangles", "spheres"]
    color: Color
    places: Sequence[Place]
    size: float = 0.03  # across a line or a sphere


def heading(name: str, color: Color, x: float, y: float, yaw: float, length: float) -> Shape:
    """An arrow on the ground, with its middle at x and y."""
    dx, dy = length / 2 * math.cos(yaw), length / 2 * math.sin(yaw)
    ends = [(x - dx, y - dy, 0.1), (x + dx, y + dy, 0.1)]
    return Shape(name, "arrow", color, ends, 0.3 * length)
