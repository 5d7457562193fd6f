"""Which turn an angle is taken in."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from nama_ros.control.limits import first_row
from nama_ros.mpc.arrays import Array, wrap_angles
from nama_ros.mpc.description.problem import Problem
from nama_ros.mpc.estimation.plant import nonlinear_outputs


@dataclass(frozen=True, eq=False)
class Angles:
    """For each value of a row: its full turn, or 0 if it is no angle, and its limits."""

    periods: Array
    low: Array
    high: Array

    @classmethod
    def of_states(cls, problem: Problem) -> Angles:
        return cls(problem.angle_periods, first_row(problem.state.min), first_row(problem.state.max))

    @classmethod
    def of_outputs(cls, problem: Problem) -> Angles:
        """An output is an angle where it is one of the states, and that is."""
        states, source = cls.of_states(problem), np.abs(problem.C).argmax(axis=1)
        is_state = (np.eye(problem.nx)[source] == problem.C).all(axis=1)
        if problem.D is not None:
            is_state &= ~problem.D.any(axis=1)
        if (program := nonlinear_outputs(problem)) is not None:
            is_state &= program.values < problem.nx  # a sine has the angle's own slope at zero
        return cls(states.periods[source] * is_state, states.low[source], states.high[source])

    def path(self, here: Array, points: Array) -> Array:
        """`here`, then `points`. An angle goes the short way round, unless that crosses a limit."""
        rows = np.vstack([here, points])
        if not self.periods.any():
            return rows
        short = rows.copy()
        short[0] = self.inside(here)
        steps = np.diff(short, axis=0)
        short[1:] += np.cumsum(wrap_angles(steps, self.periods) - steps, axis=0)
        crosses = ((short[1:] < self.low) | (short[1:] > self.high)).any(axis=0)
        return np.where(crosses, self.inside(rows), short)

    def near(self, values: Array, others: Array) -> Array:
        """`values`, in the turns nearest to `others`."""
        difference = values - others
        return values + (wrap_angles(difference, self.periods) - difference)

    def inside(self, values: Array) -> Array:
        """`values`, with angles as near to being within their limits as whole turns bring them."""
        margin = np.minimum(self.periods, self.high - self.low) / 2
        turned = self.near(values, np.clip(values, self.low + margin, self.high - margin))
        return np.where((self.low <= values) & (values <= self.high), values, turned)
