"""The model as a cart-pole. State: position, angle from upright, and their rates. Input: force."""

from __future__ import annotations

import math

from nama_ros.config import Config
from nama_ros.mpc.arrays import Array
from nama_ros.sim.plants.model import Model
from nama_ros.sim.shapes import BODY, INPUT, REFERENCE, Place, Shape

METRES_A_NEWTON = 0.01


class CartPole(Model):
    sizes = (4, 1)
    plane = "xz"

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._length = self.problem.constants.get("length", 0.8)

    def tracked_point(self, full_state: Array) -> Place:
        """The pole's tip. A positive angle leans it towards -x."""
        position, angle = full_state[0], full_state[1] / self._per_radian
        return position - self._length * math.sin(angle), 0, self._length * math.cos(angle)

    def draw(self, full_state: Array, reference: Array, command: Array) -> list[Shape]:
        x, tip = full_state[0], self.tracked_point(full_state)
        force = [(x + along, 0, -0.1) for along in (0, METRES_A_NEWTON * command[0])]
        return [
            Shape("cart", "lines", BODY, [(x - 0.12, 0, 0), (x + 0.12, 0, 0)], 0.1),
            Shape("pole", "lines", BODY, [(x, 0, 0), tip], 0.02),
            Shape("tip", "spheres", BODY, [tip], 0.08),
            Shape("input", "lines", INPUT, force),
            Shape("reference", "spheres", REFERENCE, [self.tracked_point(reference)], 0.05),
        ]


PLANT = CartPole
