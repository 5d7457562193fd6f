"""Minimise `f(x) + g(Ax)` by AMA, fast AMA or NAMA. The names in `__all__` are public."""

from nama_ros.solver.penalties import Distance, L1Norm, L2Norm, SoftBox
from nama_ros.solver.separable_sum import SeparableSum
from nama_ros.solver.sets import Ball, Box, Ellipsoid, HalfSpace, SecondOrderCone

__all__ = [
    "Ball",
    "Box",
    "Distance",
    "Ellipsoid",
    "HalfSpace",
    "L1Norm",
    "L2Norm",
    "SecondOrderCone",
    "SeparableSum",
    "SoftBox",
]
