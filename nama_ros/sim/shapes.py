"""What a plant looks like, for RViz and for plots. Lengths are in metres."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from nama_ros.mpc.arrays import Array

Place = Sequence[float]  # x, y, z
Color = tuple[float, float, float]

BODY = (0.2, 0.5, 0.9)
INPUT = (1.0, 0.55, 0.1)
REFERENCE = (0.2, 0.8, 0.3)
GROUND = (0.7, 0.7, 0.7)

MOST_PATH_POINTS = 1000  # that are drawn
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


def route(path: Array | None) -> list[Shape]:
    """A path and its end, from rows of x, y and perhaps a yaw."""
    if path is None:
        return []
    kept = path[np.linspace(0, len(path) - 1, min(len(path), MOST_PATH_POINTS)).astype(int)]
    places = [(x, y, 0.0) for x, y in kept[:, :2].repeat(2, axis=0).tolist()]
    end = Shape("goal", "spheres", REFERENCE, places[-1:], 0.1)
    return [Shape("path", "lines", REFERENCE, places[1:-1]), end] if len(path) > 1 else [end]
