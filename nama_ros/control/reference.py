"""A reference that came by message, as it stands at each solve."""

from __future__ import annotations

from typing import Any

import numpy as np

from nama_ros.control.screening import BadMessage, finite_vector
from nama_ros.mpc.arrays import Array
from nama_ros.mpc.problem import Problem
from nama_ros.mpc.targets import wrap_angles


class Preview:
    """One row, or one a period. The first belongs to the first solve that uses them."""

    def __init__(self, rows: Array) -> None:
        self._rows = rows
        self._start: float | None = None

    def rows(self, problem: Problem, now: float, delay: float) -> Array:
        """The rows from the plan's stage 0, which lies one delay after `now`."""
        if len(self._rows) == 1:
            return self._rows
        if self._start is None:
            self._start = now
        passed = round((now - self._start) / problem.dt) + round(delay / problem.dt)
        first = min(passed, len(self._rows) - 1)
        return self._rows[first : first + problem.horizon + 1]


class Trajectory:
    """Rows at given times after `start`, joined by straight lines and held at both ends."""

    def __init__(self, rows: Array, times: Any, start: float, angle_periods: Array) -> None:
        self._times = finite_vector(times, len(rows))
        if (np.diff(self._times) <= 0).any():
            raise BadMessage("out of order", "the times of its points do not rise")
        self._start = start
        self._rows = rows.copy()
        if angle_periods.any():
            steps = np.diff(rows, axis=0)
            self._rows[1:] += np.cumsum(wrap_angles(steps, angle_periods) - steps, axis=0)

    @property
    def duration(self) -> float:
        return float(self._times[-1])

    def rows(self, problem: Problem, now: float, delay: float) -> Array:
        elapsed = now + delay - self._start
        if elapsed >= self.duration:
            return self._rows[-1:]
        stages = elapsed + problem.dt * np.arange(problem.horizon + 1)
        return np.column_stack([np.interp(stages, self._times, column) for column in self._rows.T])
