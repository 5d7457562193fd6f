"""The alternating minimization step and its envelope (the paper's sections 2 and 3).

Scaling row i by s_i is the same as giving it the step `gamma s_i^2`. So gamma is a vector here, and
every other quantity stays in the user's own units.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from nama_ros.solver.checks import EPSILON, Array
from nama_ros.solver.function import Function
from nama_ros.solver.smooth import SmoothPart

ROUND_OFF = 10 * EPSILON
# gamma is this share of 1 / Lipschitz constant; in backtracking it is the paper's alpha.
STEP_SHARE = 0.95


@dataclass(frozen=True, eq=False)
class Point:
    """A dual point y with `x = x(y)`, `z = z_gamma(y)` and the residual `r = Ax - z`."""

    y: Array
    x: Array
    Ax: Array
    z: Array
    r: Array
    gamma: Array
    g_value: float

    @property
    def ama_update(self) -> Array:
        """The paper's T_gamma(y)."""
        return self.y + self.gamma * self.r


class Dual:
    """The dual problem during one solve. It counts the updates."""

    def __init__(
        self, smooth: SmoothPart, g: Function, scale: Array, gamma: float, backtracking: bool
    ) -> None:
        self.smooth, self.g, self.backtracking = smooth, g, backtracking
        self.gamma = gamma
        self._steps = gamma * scale**2
        self.x_updates = self.z_updates = 0

    def point(self, y: Array) -> Point:
        return self.z_update(y, *self.x_update(y))

    def x_update(self, y: Array) -> tuple[Array, Array]:
        self.x_updates += 1
        return self.smooth.x_update(y)

    def z_update(self, y: Array, x: Array, Ax: Array) -> Point:
        self.z_updates += 1
        z = self.g.z_update(Ax, y, self._steps)
        return Point(y, x, Ax, z, Ax - z, self._steps, self.g.finite_part(z))

    def envelope(self, p: Point) -> float:
        """psi_gamma(y), minus the augmented Lagrangian. NaN if f or g has no value."""
        return -float(self.smooth.f_value(p.x) + p.g_value + p.y @ p.r + p.r @ (p.gamma * p.r) / 2)

    def descends(self, a: Point, b: Point) -> bool:
        """Whether `psi_gamma(b) <= psi_gamma(a)`, up to round-off.

        Near a solution the two values agree in every digit, so their difference is summed from
        terms that are small themselves.
        """
        dy, dz = b.y - a.y, b.z - a.z
        g_change, noise = b.g_value - a.g_value, abs(a.g_value) + abs(b.g_value)
        if math.isnan(g_change):
            # T(y) is a subgradient at z: a safe bound for a g that has a prox and no value.
            g_change, noise = float(a.ama_update @ dz), 0.0
        change = (
            self._curvature(a, b)
            + dy @ (dz - a.r)
            + (a.y @ dz - g_change)
            - (b.r - a.r) @ (a.gamma * (a.r + b.r)) / 2
        )
        noise += (np.abs(dy) + np.abs(a.y) * (dz != 0)) @ (np.abs(a.z) + np.abs(a.Ax))
        return bool(-math.inf < change <= ROUND_OFF * noise)

    def step_too_long(self, a: Point, b: Point) -> bool:
        """The backtracking test on gamma, for the AMA step from a to b."""
        if not self.backtracking:
            return False
        step = b.y - a.y
        bound = STEP_SHARE / 2 * step @ (step / a.gamma)
        noise = 100 * ROUND_OFF * np.abs(step) @ np.abs(a.Ax)
        # Once the step is lost in round-off no shorter one can do better.
        return bool(0 < bound < math.inf and not self._curvature(a, b) <= bound + noise)

    def halve_gamma(self, p: Point) -> Point:
        """The same y, under the new gamma."""
        self.gamma /= 2
        self._steps = self._steps / 2
        return self.z_update(p.y, p.x, p.Ax)

    def ama_step(self, p: Point) -> tuple[Point, Point]:
        """p and the point that AMA takes it to, both under a gamma that passes the test."""
        while self.step_too_long(p, following := self.point(p.ama_update)):
            p = self.halve_gamma(p)
        return p, following

    def _curvature(self, a: Point, b: Point) -> float:
        """How far f*(-A'y) at b lies above its tangent at a."""
        trapezoid = float((b.y - a.y) @ (a.Ax - b.Ax)) / 2
        if self.smooth.quadratic:
            return trapezoid
        f_a, f_b = self.smooth.f_value(a.x), self.smooth.f_value(b.x)
        if not math.isfinite(f_a - f_b):
            return 2 * trapezoid  # by convexity, a safe bound
        exact = f_a - f_b + float(b.y @ (a.Ax - b.Ax))
        noise = 100 * ROUND_OFF * (abs(f_a) + abs(f_b) + np.abs(b.y) @ np.abs(b.Ax))
        # On a step too short for the values to show anything, f* is as good as quadratic.
        return min(exact, 2 * trapezoid) if 2 * trapezoid > noise else trapezoid
