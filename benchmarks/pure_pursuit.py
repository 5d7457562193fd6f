"""Pure pursuit, for a differential drive: steer along the arc that meets the path a little ahead."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from nama_ros.config import Config
from nama_ros.sim.log import Log
from nama_ros.sim.plant import Plant

SPACING = 0.002  # m, of the resampled path
SEARCH = 0.5  # m of path, past the last nearest point, in which the next is sought
BRAKING = 0.4  # m/s^2, towards the end
ARRIVED = 0.005  # m


class Gains(NamedTuple):
    """The textbook's has a lookahead alone."""

    lookahead: float  # m
    turn_gain: float = 1.0  # makes up for slip
    prediction: float = 0.0  # s for which the last command is taken to go on, to make up for lag
    slowing_radius: float = 0.0  # m; a tighter arc is driven slower in proportion, as Nav2 does


class PurePursuit:
    """It has the configuration's period, speed, and limits on the inputs and their rates."""

    def __init__(self, config: Config, gains: Gains) -> None:
        self._problem, self._speed, self._gains = config.problem, config.following.speed, gains
        corners = config.simulation.path[:, :2] @ [1, 1j]
        arcs = np.r_[0, np.abs(np.diff(corners)).cumsum()]
        points = np.interp(np.linspace(0, arcs[-1], math.ceil(arcs[-1] / SPACING) + 1), arcs, corners)
        self._end = len(points) - 1
        # Carried straight on, so that there is always a point ahead.
        beyond = np.arange(1, 3 / SPACING) * (points[-1] - points[-2])
        self._points = np.r_[points, points[-1] + beyond]
        self._nearest, self._last = 0, np.zeros(2)

    def command(self, pose: np.ndarray) -> np.ndarray:
        gains, problem = self._gains, self._problem
        way, turn = self._last * gains.prediction
        position, yaw = complex(*pose[:2]) + cmath.rect(way, pose[2] + turn / 2), pose[2] + turn
        near = self._points[self._nearest :][: round(SEARCH / SPACING)]
        self._nearest = min(self._nearest + int(np.abs(near - position).argmin()), self._end)
        ahead = self._points[self._nearest :][: round(3 / SPACING)] - position
        target = ahead[np.argmax(np.abs(ahead) >= gains.lookahead)] * cmath.rect(1, -yaw)
        curvature = gains.turn_gain * 2 * target.imag / abs(target) ** 2

        left = max((self._end - self._nearest) * SPACING - ARRIVED, 0.0)
        speed = min(self._speed, math.sqrt(2 * BRAKING * left), 2 * left)
        speed /= max(1.0, abs(curvature) * gains.slowing_radius)
        speed /= max(1.0, abs(speed * curvature) / problem.input.max[1])
        rates = problem.input_rate
        steps = self._last + problem.dt * rates.min, self._last + problem.dt * rates.max
        speed = np.clip(speed, steps[0][0], steps[1][0])
        self._last = np.clip([speed, speed * curvature], *steps).clip(
            problem.input.min, problem.input.max
        )
        return self._last


def pursue(config: Config, gains: Gains) -> Log:
    plant, log, controller = Plant(config), Log(config), PurePursuit(config, gains)
    while not plant.finished:
        command = controller.command(plant.measure())
        plant.command(command)
        log.step(plant, command, None)
    return log
