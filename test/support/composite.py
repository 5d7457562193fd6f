"""Seeded problems `min f(x) + g(Ax)` for the tests of the solver library."""

from dataclasses import dataclass

import numpy as np
from support.conic import conic_minimizer

from nama_ros.solver import (
    Ball,
    Box,
    Distance,
    Ellipsoid,
    HalfSpace,
    L1Norm,
    L2Norm,
    Quadratic,
    SecondOrderCone,
    SeparableSum,
    SoftBox,
    minimize,
)

ROWS = 4


def definite(random, size):
    root = random.standard_normal((size, size))
    return root @ root.T / size + 0.2 * np.eye(size)


# Each takes ROWS values, and is finite at zero.
FUNCTIONS = {
    "box": lambda r: Box([-0.3, -np.inf, 0, -0.1], [0.2, 0.1, 0, np.inf]),
    "soft_box": lambda r: SoftBox(-0.2, r.uniform(0, 0.3, ROWS), [0.1, 1.0, 1e4, np.inf]),
    "ball": lambda r: Ball(0.5, r.uniform(-0.2, 0.2, ROWS)),
    "ellipsoid": lambda r: Ellipsoid(definite(r, ROWS), 0.2, r.uniform(-0.1, 0.1, ROWS)),
    "half_space": lambda r: HalfSpace(r.standard_normal(ROWS), 0.1),
    "cone": lambda r: SecondOrderCone(),
    "l1": lambda r: L1Norm(r.uniform(0.1, 1, ROWS)),
    "l2": lambda r: L2Norm(0.7),
    "distance_to_box": lambda r: Distance(Box(-0.2, 0.2), 0.5),
    "distance_to_ball": lambda r: Distance(Ball(0.3), r.choice([0.2, 50.0])),
}


@dataclass
class Composite:
    H: np.ndarray
    q: np.ndarray
    A: np.ndarray
    parts: list

    @property
    def f(self):
        return Quadratic(self.H, self.q)

    @property
    def g(self):
        return SeparableSum((part, ROWS) for part in self.parts)

    @property
    def lipschitz(self):
        return np.linalg.eigvalsh(self.A @ np.linalg.solve(self.H, self.A.T))[-1]

    def solve(self, **options):
        return minimize(self.f, self.g, self.A, **options)

    def exact(self, E=None, e=None):
        terms = zip(self.parts, np.split(self.A, len(self.parts)), strict=True)
        return conic_minimizer(self.H, self.q, terms, E, e)


def composite(seed, kinds, size=12):
    random = np.random.default_rng(seed)
    A = random.standard_normal((ROWS * len(kinds), size))
    parts = [FUNCTIONS[kind](random) for kind in kinds]
    return Composite(definite(random, size), 2 * random.standard_normal(size), A, parts)


class Quartic:
    """`sum (x - c)^2 / 2 + (x - c)^4 / 4`: strongly convex with modulus 1, and not quadratic."""

    def __init__(self, center):
        self.center = center

    def minimize(self, v):
        return self.center - 2 / np.sqrt(3) * np.sinh(np.arcsinh(1.5 * np.sqrt(3) * v) / 3)

    def gradient(self, x):
        return (x - self.center) + (x - self.center) ** 3

    def value(self, x):
        return np.sum((x - self.center) ** 2 / 2 + (x - self.center) ** 4 / 4)
