"""Which turn an angle is taken in."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from nama_ros.control.limits import first_row
from nama_ros.mpc.arrays import Array
from nama_ros.mpc.problem import Problem
from nama_ros.mpc.targets import wrap_angles


@dataclass(frozen=True, eq=False)
class Angles:
    """For each value of a row: its full turn, or 0 if it is no angle, and its limits."""

    periods: Array
    low: Array
    high: Array

    @classmethod
    def of_states(cls, problem: Problem) -> Angles:
        return cls(problem.angle_periods, first_row(problem.state.min), first_row(problem.state.max))

    def near(self, values: Array, others: Array) -> Array:
        """`values`, in the turns nearest to `others`."""
        difference = values - others
        return values + (wrap_angles(difference, self.periods) - difference)

    def inside(self, values: Array, others: Array) -> Array:
        """`values`, with angles as near to being within their limits as whole turns bring them.

        An angle that has no limit on some side is taken near `others` first.
        """
        is_enclosed = np.isfinite(self.low) & np.isfinite(self.high)
        values = np.where(is_enclosed, values, self.near(values, others))
        margin = np.minimum(self.periods, self.high - self.low) / 2
        return self.near(values, np.clip(values, self.low + margin, self.high - margin))
