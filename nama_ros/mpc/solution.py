"""What a solve returns."""

from __future__ import annotations

from enum import Enum

from nama_ros.mpc.arrays import Array


class Status(str, Enum):
    """How a solve ended. Each compares equal to its text."""

    SOLVED = "solved"
    DEADLINE = "deadline"
    ITERATION_LIMIT = "iteration_limit"
    INFEASIBLE = "infeasible"

    def __str__(self) -> str:
        return str(self.value)


# A backend writes one flat record: these figures, then the inputs, then the states.
STATUS_CODES = tuple(Status)
STATUS, ITERATIONS, RESIDUAL, COST, SOLVE_TIME, X_UPDATES, Z_UPDATES, PLAN = range(8)


class Solution:
    """One solve's plan and figures. Views are made on demand, so that building it costs nothing."""

    __slots__ = ("_record", "_sizes")

    def __init__(self, record: Array, sizes: tuple[int, int]) -> None:
        self._record = record
        self._sizes = sizes  # horizon, inputs

    @property
    def input(self) -> Array:
        """The input to apply now: finite and within the input limits, whatever the status."""
        return self._record[PLAN : PLAN + self._sizes[1]]

    @property
    def inputs(self) -> Array:
        horizon, inputs = self._sizes
        return self._record[PLAN : PLAN + horizon * inputs].reshape(horizon, inputs)

    @property
    def states(self) -> Array:
        horizon, inputs = self._sizes
        return self._record[PLAN + horizon * inputs :].reshape(horizon + 1, -1)

    @property
    def status(self) -> Status:
        return STATUS_CODES[int(self._record[STATUS])]

    @property
    def iterations(self) -> int:
        return int(self._record[ITERATIONS])

    @property
    def residual(self) -> float:
        """max|Ax - z|; for an infeasible plan, its worst violation of a hard limit."""
        return float(self._record[RESIDUAL])

    @property
    def cost(self) -> float:
        """Of the plan as returned, with the penalties of the soft limits."""
        return float(self._record[COST])

    @property
    def solve_time(self) -> float:
        """In seconds."""
        return float(self._record[SOLVE_TIME])

    @property
    def x_updates(self) -> int:
        return int(self._record[X_UPDATES])

    @property
    def z_updates(self) -> int:
        return int(self._record[Z_UPDATES])

    def __repr__(self) -> str:
        return (
            f"Solution(status={self.status.value!r}, input={self.input}, cost={self.cost:.6g}, "
            f"iterations={self.iterations}, residual={self.residual:.2g})"
        )
