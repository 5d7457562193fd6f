"""The Newton-type alternating minimization algorithm: the paper's Algorithm 1."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from nama_ros.solver.checks import Array
from nama_ros.solver.direction import Direction
from nama_ros.solver.dual import Dual, Point


def nama(
    dual: Dual, y: Array, direction: Direction, beta: float, tau_min: float
) -> Iterator[tuple[Point, float]]:
    """Each iterate, with the tau that led to it: 0 after the fallback to an AMA step."""
    point, tau = dual.point(y), math.nan  # step 1
    direction.reset()
    while True:
        yield point, tau
        while (outcome := _iteration(dual, point, direction, beta, tau_min)) is None:
            point = dual.halve_gamma(point)
            direction.reset()
        point, tau = outcome


def _iteration(
    dual: Dual, point: Point, direction: Direction, beta: float, tau_min: float
) -> tuple[Point, float] | None:
    """The next iterate and its tau, or None if gamma proves too large."""
    segment = Segment(dual, point)
    if dual.backtracking and dual.step_too_long(point, segment.ama_point()):
        return None

    d = direction.direction(point)  # step 2

    for tau, trial in segment.trials(d, beta, tau_min):  # step 3
        if dual.descends(point, trial):
            following = dual.point(trial.ama_update)  # step 4, and step 1 of the next iteration
            if dual.step_too_long(trial, following):
                return None
            direction.update(point, trial, tau)
            return following, tau

    following = segment.ama_point()
    direction.update(point, following, 0.0)
    return following, 0.0


class Segment:
    """The trial points `y + tau d + (1 - tau) gamma r`, from `y + d` back to AMA's update.

    For a quadratic f, x(y) is affine: the x-updates at the two ends serve for every tau.
    """

    def __init__(self, dual: Dual, point: Point) -> None:
        self._dual, self._point = dual, point
        self._ama_update = point.ama_update
        self._ama_x: tuple[Array, Array] | None = None

    def ama_point(self) -> Point:
        return self._dual.z_update(self._ama_update, *self._x_at_ama_update())

    def trials(self, d: Array, beta: float, tau_min: float) -> Iterator[tuple[float, Point]]:
        if not np.isfinite(d).all():
            return
        full = self._dual.point(self._point.y + d)
        yield 1.0, full
        tau = beta
        while tau >= tau_min:
            y = self._ama_update + tau * (full.y - self._ama_update)
            if self._dual.smooth.quadratic:
                x, Ax = self._x_at_ama_update()
                yield tau, self._dual.z_update(y, x + tau * (full.x - x), Ax + tau * (full.Ax - Ax))
            else:
                yield tau, self._dual.point(y)
            tau *= beta

    def _x_at_ama_update(self) -> tuple[Array, Array]:
        if self._ama_x is None:
            self._ama_x = self._dual.x_update(self._ama_update)
        return self._ama_x
