"""What a solve reports, while it runs and when it ends."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

from nama_ros.solver.checks import Array
from nama_ros.solver.dual import Point


class Status(str, Enum):
    """Why a solve ended. Each compares equal to its name in lower case."""

    SOLVED = "solved"
    ITERATION_LIMIT = "iteration_limit"
    DEADLINE = "deadline"
    INFEASIBLE = "infeasible"
    STOPPED = "stopped"  # by the callback
    DIVERGED = "diverged"  # the next iterate was not finite

    def __str__(self) -> str:
        return str(self.value)


class Progress(NamedTuple):
    """One iterate. `tau` led to it: 0 for the fallback to AMA, NaN where no line search did."""

    iteration: int
    residual: float
    envelope: float
    tau: float
    gamma: float
    point: Point


class History(NamedTuple):
    """The numbers of `Progress`, for the starting point and after each iteration."""

    residual: Array
    envelope: Array
    tau: Array
    gamma: Array


@dataclass(frozen=True, eq=False)
class Result:
    """`z` is in the domain of g and within `residual` of Ax; `y` is a subgradient of g at z."""

    x: Array
    y: Array
    z: Array
    w: Array | None  # for the form Ax + Bw = b
    status: Status
    residual: float
    cost: float  # f(x) + g(z); NaN if either has no value
    iterations: int
    x_updates: int
    z_updates: int
    gamma: float
    solve_time: float
    history: History | None
