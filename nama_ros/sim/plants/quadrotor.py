"""The model as a quadrotor. State: x, y, z, roll, pitch, yaw, and six rates. Input: four thrusts."""

from __future__ import annotations

import numpy as np
from scipy.spatial.transform import Rotation

from nama_ros.config import Config
from nama_ros.mpc.arrays import Array
from nama_ros.sim.plants.model import Model
from nama_ros.sim.shapes import BODY, INPUT, REFERENCE, Place, Shape

ROTORS = np.array([[1, 0, 0], [0, 1, 0], [-1, 0, 0], [0, -1, 0]])  # front, left, back and right
METRES_A_NEWTON = 0.06


class Quadrotor(Model):
    sizes = (12, 4)
    plane = "xz"

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._arm = self.problem.constants.get("arm", 0.17)

    def tracked_point(self, full_state: Array) -> Place:
        return tuple(full_state[:3])

    def draw(self, full_state: Array, reference: Array, command: Array) -> list[Shape]:
        attitude = Rotation.from_euler("xyz", full_state[3:6] / self._per_radian)
        rotors = full_state[:3] + attitude.apply(self._arm * ROTORS)
        lifts = rotors + np.outer(METRES_A_NEWTON * command, attitude.apply([0, 0, 1]))
        return [
            Shape("frame", "lines", BODY, rotors[[0, 2, 1, 3]].tolist(), 0.02),
            Shape("rotors", "spheres", BODY, rotors.tolist(), 0.06),
            Shape("inputs", "lines", INPUT, np.hstack([rotors, lifts]).reshape(-1, 3).tolist(), 0.01),
            Shape("reference", "spheres", REFERENCE, [self.tracked_point(reference)], 0.08),
        ]


PLANT = Quadrotor
