"""The AFTI-16. State: speed, angle of attack, pitch rate and pitch. Input: elevator and flaperon."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from nama_ros.config import Config
from nama_ros.mpc.arrays import Array
from nama_ros.sim.physics import LinearFlow
from nama_ros.sim.shapes import BODY, INPUT, REFERENCE, Place, Shape


def aircraft_model() -> tuple[Array, Array]:
    """The continuous-time A and B, with angles in degrees."""
    A = [
        [-0.0151, -60.5651, 0, -32.174],
        [-0.0001, -1.3411, 0.9929, 0],
        [0.00018, 43.2541, -0.86939, 0],
        [0, 0, 1, 0],
    ]
    B = [[-2.516, -13.136], [-0.1689, -0.2514], [-17.251, -1.5766], [0, 0]]
    return np.array(A), np.array(B)


class Aircraft(LinearFlow):
    def __init__(self, config: Config) -> None:
        super().__init__(config, *aircraft_model())

    def draw(self, full_state: Array, reference: Array, command: Array) -> list[Shape]:
        """Nose along x, with its control surfaces; a line shows the pitch that it is asked for."""
        pitch = full_state[3]

        def surface(hinge: float, span: float, degrees: float) -> list[Place]:
            x, _, z = _pitched(degrees, [(-0.4, 0, 0)])[0]
            left, right = [[(hinge, y, 0), (hinge + x, y, z)] for y in (span, -span)]
            return _pitched(pitch, [*left, right[0], left[1], *right])

        wings = [(1, 0, 0), (-0.6, 1.6, 0), (-0.6, -1.6, 0), (-1.1, 0, 0), (-2, 0, 0), (-2, 0, 0.9)]
        surfaces = surface(-2, 0.8, command[0]) + surface(-0.6, 1.6, command[1])
        asked = _pitched(reference[3], [(-3.5, 0, 0), (3.5, 0, 0)])
        return [
            Shape("fuselage", "arrow", BODY, _pitched(pitch, [(-2, 0, 0), (2.2, 0, 0)]), 0.3),
            Shape("wings", "triangles", BODY, _pitched(pitch, wings), 1.0),
            Shape("inputs", "triangles", INPUT, surfaces, 1.0),
            Shape("reference", "lines", REFERENCE, asked),
        ]


def _pitched(degrees: float, places: Iterable[Place]) -> list[Place]:
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    return [(x * cos - z * sin, y, x * sin + z * cos) for x, y, z in places]


PLANT = Aircraft
