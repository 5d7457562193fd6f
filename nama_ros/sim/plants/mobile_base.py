"""A differential drive. State: y, yaw, speed, turn rate, and x, hidden. Input: the two rates."""

from __future__ import annotations

import math

import numpy as np

from nama_ros.config import Config
from nama_ros.mpc.arrays import Array
from nama_ros.sim.physics import Holds, NonlinearFlow
from nama_ros.sim.shapes import BODY, REFERENCE, Shape, heading

MOTOR_LAG = 0.2  # s


class MobileBase(NonlinearFlow):
    hidden = 1
    angular_states, angular_inputs = (1, 3), (1,)

    def __init__(self, config: Config) -> None:
        super().__init__(config, nx=4, nu=2)

    def slope(self, state: Array, held: Array) -> Array:
        _, yaw, speed, turn_rate, _ = state
        lagging = (held - (speed, turn_rate)) / MOTOR_LAG
        return np.array([speed * np.sin(yaw), turn_rate, *lagging, speed * np.cos(yaw)])

    def advance(self, full_state: Array, holds: Holds, signals: Array) -> Array:
        state = super().advance(full_state, holds, signals)
        state[1] = (state[1] + math.pi) % math.tau - math.pi  # as odometry reports it
        return state

    def draw(self, full_state: Array, reference: Array, command: Array) -> list[Shape]:
        y, yaw, _, _, x = full_state
        lane = [(x + along, reference[0], 0) for along in (-3, 3)]
        return [heading("base", BODY, x, y, yaw, 0.5), Shape("reference", "lines", REFERENCE, lane)]


PLANT = MobileBase
