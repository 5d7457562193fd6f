"""Norms and soft constraints."""

from __future__ import annotations

from typing import Any

import numpy as np

from nama_ros.solver import checks
from nama_ros.solver.checks import EPSILON, Array
from nama_ros.solver.function import Function, as_function, one_step
from nama_ros.solver.sets import Ball, Box, tangent_projector


class SoftBox(Function):
    """The sum of `penalty * violation` over the rows of a box. An infinite penalty is hard."""

    separable = True

    def __init__(self, lower: Any, upper: Any, penalty: Any) -> None:
        self._box = Box(lower, upper)
        self.lower, self.upper = self._box.lower, self._box.upper
        self.penalty = checks.entries("penalty", penalty, infinite=True)
        self.size = checks.common_size(lower=self.lower, upper=self.upper, penalty=self.penalty)
        if (self.penalty < 0).any():
            raise ValueError("penalty cannot be negative")
        self._hard = np.isinf(self.penalty)
        self._price = np.where(self._hard, 0.0, self.penalty)

    def prox(self, point: Array, step: Any) -> Array:
        point = self.fitted(point)
        return self.z_update(point, np.zeros(point.size), 1 / step)

    def z_update(self, Ax: Array, y: Array, gamma: Array) -> Array:
        # Taking the penalty from y first keeps the digits of Ax, however large the penalty.
        least, most = Ax + (y - self.penalty) / gamma, Ax + (y + self.penalty) / gamma
        return np.minimum(np.maximum(self._box.project(Ax + y / gamma), least), most)

    def finite_part(self, z: Array) -> float:
        return float(np.sum(self._price * np.abs(z - self._box.project(z))))

    def project_domain(self, point: Array) -> Array:
        return np.where(self._hard, self._box.project(point), point)

    def prox_jacobian(self, point: Array, step: Any) -> Array:
        saturated = np.abs(point - self._box.project(point)) >= step * self.penalty
        return np.maximum(self._box.prox_jacobian(point, step), saturated)

    def subgradient_bounds(self, z: Array) -> tuple[Array, Array]:
        low = np.where(z <= self.lower, -self.penalty, np.where(z > self.upper, self._price, 0.0))
        high = np.where(z >= self.upper, self.penalty, np.where(z < self.lower, -self._price, 0.0))
        return low, high


class L1Norm(SoftBox):
    """The sum of `weight * |z|`; the weight is a number or a vector."""

    def __init__(self, weight: Any = 1.0) -> None:
        self.weight = checks.entries("weight", weight)
        if (self.weight < 0).any():
            raise ValueError("weight cannot be negative")
        super().__init__(0.0, 0.0, self.weight)


class Distance(Function):
    """`weight` times the Euclidean distance to `set`, any object with `project(point)`."""

    def __init__(self, set: Any, weight: float = 1.0) -> None:
        if not callable(getattr(set, "project", None)):
            raise ValueError("set must be an object with project(point)")
        self.set = set
        self.weight = checks.number("weight", weight, least=0)
        self._indicator = as_function("set", set)
        self.size = self._indicator.size

    def prox(self, point: Array, step: Any) -> Array:
        point = self.fitted(point)
        nearest = self._indicator.prox(point, 1.0)
        distance, reach = np.linalg.norm(point - nearest), one_step(step) * self.weight
        return nearest if distance <= reach else point + reach / distance * (nearest - point)

    def finite_part(self, z: Array) -> float:
        distance = np.linalg.norm(z - self._indicator.prox(z, 1.0))
        # A large weight must not magnify the round-off of a point on the boundary.
        return self.weight * float(distance) if distance > 100 * EPSILON * np.linalg.norm(z) else 0.0

    def prox_jacobian(self, point: Array, step: Any) -> Array:
        outward = point - self._indicator.prox(point, 1.0)
        distance, reach = np.linalg.norm(outward), one_step(step) * self.weight
        of_set = self._indicator.prox_jacobian(point, 1.0)
        if distance <= reach:
            return of_set if reach else np.ones(point.size)
        of_set = np.diag(of_set) if of_set.ndim == 1 else of_set
        return np.eye(point.size) - reach / distance * (tangent_projector(outward) - of_set)


class L2Norm(Distance):
    """`weight * |z|`, in the Euclidean norm."""

    def __init__(self, weight: float = 1.0) -> None:
        super().__init__(Ball(0.0), weight)
