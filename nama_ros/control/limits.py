"""The hard limits on the next command."""

from __future__ import annotations

import numpy as np

from nama_ros.mpc.arrays import Array
from nama_ros.mpc.description.problem import Problem


class InputLimits:
    """`low` and `high` bound the command; `down` and `up` its change in one period."""

    def __init__(self, problem: Problem) -> None:
        self.low, self.high = first_row(problem.input.min), first_row(problem.input.max)
        rate = problem.input_rate
        is_hard = np.isinf(first_row(rate.penalty))
        self.down = np.where(is_hard, first_row(rate.min) * problem.dt, -np.inf)
        self.up = np.where(is_hard, first_row(rate.max) * problem.dt, np.inf)

    @property
    def step(self) -> Array:
        """The lesser of the two changes."""
        return np.minimum(np.abs(self.down), np.abs(self.up))

    def clip(self, wanted: Array) -> Array:
        return np.clip(wanted, self.low, self.high)

    def nearest_allowed(self, wanted: Array, previous: Array) -> Array:
        """`wanted` within the rate limits from `previous`, and above all within the input limits."""
        previous = self.clip(previous)
        return self.clip(np.clip(wanted, previous + self.down, previous + self.up))


def first_row(limit: Array) -> Array:
    return np.atleast_2d(limit)[0]
