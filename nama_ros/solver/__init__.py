"""Minimise `f(x) + g(Ax)` by AMA, fast AMA or NAMA. The names in `__all__` are public."""

from nama_ros.solver.driver import Solver, minimize
from nama_ros.solver.dual import Point
from nama_ros.solver.penalties import Distance, L1Norm, L2Norm, SoftBox
from nama_ros.solver.quadratic import Quadratic
from nama_ros.solver.result import History, Progress, Result, Status
from nama_ros.solver.separable_sum import SeparableSum
from nama_ros.solver.sets import Ball, Box, Ellipsoid, HalfSpace, SecondOrderCone

__all__ = [
    "Ball",
    "Box",
    "Distance",
    "Ellipsoid",
    "HalfSpace",
    "History",
    "L1Norm",
    "L2Norm",
    "Point",
    "Progress",
    "Quadratic",
    "Result",
    "SecondOrderCone",
    "SeparableSum",
    "SoftBox",
    "Solver",
    "Status",
    "minimize",
]
