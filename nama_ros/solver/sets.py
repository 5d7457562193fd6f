"""Convex sets. As g, a set stands for its indicator: a hard constraint."""

from __future__ import annotations

import math
from abc import abstractmethod
from typing import Any

import numpy as np

from nama_ros.solver import checks
from nama_ros.solver.checks import EPSILON, Array
from nama_ros.solver.function import Function


class ConvexSet(Function):
    @abstractmethod
    def project(self, point: Any) -> Array:
        """The nearest point of the set."""

    def prox(self, point: Array, step: Any) -> Array:
        return self.project(point)

    def project_domain(self, point: Array) -> Array:
        return self.project(point)

    def finite_part(self, z: Array) -> float:
        return 0.0


class Box(ConvexSet):
    """`lower <= z <= upper`. Each side is a number or a vector, and may be infinite."""

    separable = True

    def __init__(self, lower: Any = -math.inf, upper: Any = math.inf) -> None:
        self.lower = checks.entries("lower", lower, infinite=True)
        self.upper = checks.entries("upper", upper, infinite=True)
        self.size = checks.common_size(lower=self.lower, upper=self.upper)
        empty = (self.lower > self.upper) | (self.lower == math.inf) | (self.upper == -math.inf)
        if empty.any():
            raise ValueError(f"no number lies between lower and upper at index {np.argmax(empty)}")

    def project(self, point: Any) -> Array:
        return np.minimum(np.maximum(self.fitted(point), self.lower), self.upper)

    def prox_jacobian(self, point: Array, step: Any) -> Array:
        inside = (self.lower <= point) & (point <= self.upper) & (self.lower < self.upper)
        return inside.astype(float)

    def subgradient_bounds(self, z: Array) -> tuple[Array, Array]:
        return np.where(z <= self.lower, -math.inf, 0.0), np.where(z >= self.upper, math.inf, 0.0)


class Ball(ConvexSet):
    """`|z - center| <= radius`, in the Euclidean norm."""

    def __init__(self, radius: float, center: Any = 0.0) -> None:
        self.radius = checks.number("radius", radius, least=0, infinite=True)
        self.center = checks.entries("center", center)
        self.size = checks.common_size(center=self.center)

    def project(self, point: Any) -> Array:
        point = self.fitted(point)
        offset = point - self.center
        length = np.linalg.norm(offset)
        return point.copy() if length <= self.radius else self.center + self.radius / length * offset

    def prox_jacobian(self, point: Array, step: Any) -> Array:
        offset = point - self.center
        length = np.linalg.norm(offset)
        if self.radius == 0 or length <= self.radius:
            return np.full(point.size, float(self.radius > 0))
        return self.radius / length * tangent_projector(offset)


class Ellipsoid(ConvexSet):
    """`(z - center)' P (z - center) / 2 <= level`, with P symmetric and semidefinite."""

    def __init__(self, P: Any, level: float, center: Any = 0.0) -> None:
        self.P = checks.dense(checks.symmetric("P", P))
        self.level = checks.number("level", level, least=0, infinite=True)
        self.size = len(self.P)
        self.center = checks.entries("center", center, self.size)
        curvatures, self._axes = np.linalg.eigh(self.P)
        if curvatures[0] < -1e-9 * abs(curvatures[-1]):
            raise ValueError(f"P must be semidefinite, but has the eigenvalue {curvatures[0]:.3g}")
        self._curvatures = np.where(curvatures > self.size * EPSILON * curvatures[-1], curvatures, 0)

    def project(self, point: Any) -> Array:
        point = self.fitted(point)
        t = self._axes.T @ (point - self.center)
        if self._contains(t):
            return point.copy()
        return self.center + self._axes @ (self._shrinkage(t) * t)

    def prox_jacobian(self, point: Array, step: Any) -> Array:
        t = self._axes.T @ (point - self.center)
        if self._contains(t):
            return np.ones(point.size)
        shrinkage = self._shrinkage(t)
        jacobian = np.diag(shrinkage)
        if self.level > 0:
            normal = self._curvatures * shrinkage * t
            bent = shrinkage * normal
            jacobian -= np.outer(bent, bent / (normal @ bent))
        return self._axes @ jacobian @ self._axes.T

    def _contains(self, t: Array) -> bool:
        return bool(self._curvatures @ t**2 <= 2 * self.level)

    def _shrinkage(self, t: Array) -> Array:
        """The factors `1 / (1 + multiplier * curvature)` that bring t to the boundary."""
        if self.level == 0:
            return (self._curvatures == 0).astype(float)
        radius, multiplier = math.sqrt(2 * self.level), 0.0
        # Newton's method on 1/length, which is concave and nearly linear in the multiplier.
        for _ in range(100):
            shrinkage = 1 / (1 + multiplier * self._curvatures)
            squares = self._curvatures * (shrinkage * t) ** 2
            excess = np.sqrt(squares.sum()) / radius - 1
            if not excess > 4 * EPSILON:
                break
            multiplier += excess * squares.sum() / (squares @ (self._curvatures * shrinkage))
        return shrinkage


class HalfSpace(ConvexSet):
    """`normal' z <= offset`."""

    def __init__(self, normal: Any, offset: float) -> None:
        self.normal = np.atleast_1d(checks.entries("normal", normal))
        self.offset = checks.number("offset", offset)
        self.size = self.normal.size
        if not self.normal.any():
            raise ValueError("normal cannot be zero")

    def project(self, point: Any) -> Array:
        point = self.fitted(point)
        excess = max(self.normal @ point - self.offset, 0.0)
        return point - excess / (self.normal @ self.normal) * self.normal

    def prox_jacobian(self, point: Array, step: Any) -> Array:
        inside = self.normal @ point <= self.offset
        return np.ones(point.size) if inside else tangent_projector(self.normal)


class SecondOrderCone(ConvexSet):
    """`|z[1:]| <= z[0]`."""

    def project(self, point: Any) -> Array:
        point = self.fitted(point)
        height, length = point[0], np.linalg.norm(point[1:])
        if length <= abs(height):
            return point.copy() if height > 0 else np.zeros(point.size)
        return (height + length) / 2 * np.append(1.0, point[1:] / length)

    def prox_jacobian(self, point: Array, step: Any) -> Array:
        height, length = point[0], np.linalg.norm(point[1:])
        if length <= abs(height):
            return np.full(point.size, float(height > 0))
        ray = np.append(1.0, point[1:] / length)
        jacobian = np.outer(ray, ray) / 2
        jacobian[1:, 1:] += (1 + height / length) / 2 * tangent_projector(point[1:])
        return jacobian


def tangent_projector(normal: Array) -> Array:
    return np.eye(normal.size) - np.outer(normal, normal / (normal @ normal))
