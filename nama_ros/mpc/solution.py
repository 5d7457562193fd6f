"""What a solve returns."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from enum import Enum

import numpy as np

from nama_ros.mpc.arrays import Array

_DOUBLE = struct.Struct("d")


class Status(str, Enum):
    """How a solve ended. Each compares equal to its text."""

    SOLVED = "solved"
    DEADLINE = "deadline"
    ITERATION_LIMIT = "iteration_limit"
    INFEASIBLE = "infeasible"
    OUT_OF_DOMAIN = "out_of_domain"  # the equations have no finite value at this state

    def __str__(self) -> str:
        return str(self.value)


STATUS_CODES = tuple(Status)
# A record is doubles: these figures, then the inputs, then the states.
ITERATIONS, RESIDUAL, COST, SOLVE_TIME, X_UPDATES, Z_UPDATES, HORIZON, LINEARISATIONS, PLAN = range(9)


class Solution:
    """One solve's plan and figures.

    `input` is the one to apply now: finite and within the input limits, whatever the `status`. The
    kernel fills the slots itself, and the rest is read from the record on demand.
    """

    __slots__ = ("_record", "input", "status")

    def __init__(
        self, status: Status, inputs: Array, states: Array, figures: Sequence[float]
    ) -> None:
        self.input: Array = inputs[0].copy()
        self.status = status
        self._record = np.r_[figures, len(inputs), 0, inputs.ravel(), states.ravel()].tobytes()

    @property
    def inputs(self) -> Array:
        horizon = int(self._figure(HORIZON))
        return self._plan()[: horizon * self.input.size].reshape(horizon, -1).copy()

    @property
    def states(self) -> Array:
        horizon = int(self._figure(HORIZON))
        return self._plan()[horizon * self.input.size :].reshape(horizon + 1, -1).copy()

    @property
    def iterations(self) -> int:
        return int(self._figure(ITERATIONS))

    @property
    def linearisations(self) -> int:
        """How many quadratic programmes a nonlinear problem took; 0 for a linear one."""
        return int(self._figure(LINEARISATIONS))

    @property
    def residual(self) -> float:
        """max|Ax - z|; for an infeasible plan, its worst violation of a hard limit."""
        return self._figure(RESIDUAL)

    @property
    def cost(self) -> float:
        """Of the plan as returned, with the penalties of the soft limits."""
        return self._figure(COST)

    @property
    def solve_time(self) -> float:
        """In seconds."""
        return self._figure(SOLVE_TIME)

    @property
    def x_updates(self) -> int:
        return int(self._figure(X_UPDATES))

    @property
    def z_updates(self) -> int:
        return int(self._figure(Z_UPDATES))

    def _figure(self, index: int) -> float:
        return float(_DOUBLE.unpack_from(self._record, index * _DOUBLE.size)[0])

    def _plan(self) -> Array:
        return np.frombuffer(self._record, offset=PLAN * _DOUBLE.size)

    def __repr__(self) -> str:
        return (
            f"Solution(status={self.status.value!r}, input={self.input}, cost={self.cost:.6g}, "
            f"iterations={self.iterations}, residual={self.residual:.2g})"
        )
