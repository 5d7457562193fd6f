"""Rows that move on with time."""

from __future__ import annotations

from nama_ros.mpc.arrays import Array
from nama_ros.mpc.description.problem import Problem


class Preview:
    """One row, or one a period from `start` on; by default, from the first solve that uses them."""

    def __init__(self, values: Array, start: float | None = None) -> None:
        self._values = values
        self._start = start

    def rows(self, problem: Problem, now: float, delay: float) -> Array:
        """The rows from the plan's stage 0, which lies one delay after `now`."""
        if len(self._values) == 1:
            return self._values
        if self._start is None:
            self._start = now
        passed = round((now - self._start) / problem.dt) + round(delay / problem.dt)
        first = min(passed, len(self._values) - 1)
        return self._values[first : first + problem.horizon + 1]
