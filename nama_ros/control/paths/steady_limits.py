"""Which steady motions the limits allow, and how soon one can follow another."""

from __future__ import annotations

from typing import Any

import numpy as np

from nama_ros.control.limits import first_row
from nama_ros.control.paths.inverse import Fit, InverseModel, Moves
from nama_ros.mpc.arrays import Array
from nama_ros.mpc.description.constraints import ExpressionConstraint, LinearConstraint
from nama_ros.mpc.description.problem import Problem, equations_of
from nama_ros.mpc.estimation.modes import first_stage

LEAST_PART = 1e-3
HALVINGS = 10
MOST_MISS = 0.02  # of a move
ROUND_OFF = 1e-5  # of a limit


class SteadyLimits:
    """A motion is a velocity in the robot's own frame, and a turn rate.

    Constraints that depend on the pose or on signals, as an obstacle's does, are left to the solver.
    """

    def __init__(self, problem: Problem, model: InverseModel) -> None:
        self._problem = problem
        self._model = model
        equations = equations_of(problem)
        self._program = equations and equations.compiled.expressions
        self._expressions = equations.function(self._program) if equations and self._program else None

    def fit(self, velocities: Any, turn_rates: Any, slips: bool = False, yaw: float = 0.0) -> Fit:
        velocities, turn_rates = np.broadcast_arrays(np.atleast_1d(velocities), turn_rates)
        turns, origin = turn_rates * self._model.period, np.zeros(len(velocities))
        shifts = velocities * self._model.period * np.exp(0.5j * turns) * np.sinc(turns / (2 * np.pi))
        return self._model.fit(Moves(origin, origin + yaw, shifts * np.exp(1j * yaw), turns), slips)

    def allow(self, velocities: Any, turn_rates: Any, slips: bool = False, yaw: float = 0.0) -> Any:
        model, (rows, misses, _) = self._model, self.fit(velocities, turn_rates, slips, yaw)
        moves, turns = np.abs(velocities) * model.period, np.abs(turn_rates) * model.period
        allowed = np.hypot(*misses[:, :2].T) <= MOST_MISS * np.where(moves, moves, 0.1 * turns) + 1e-9
        if model.has_yaw:
            missed = np.abs(misses[:, 2]) / model.per_radian
            allowed &= missed <= MOST_MISS * np.where(turns, turns, moves) + 1e-9
        for values, low, high in [(rows, model.low, model.high), *self._named_rows(rows)]:
            slack = ROUND_OFF * (np.abs(values) + 1e-2)
            allowed &= ((low <= values + slack) & (values - slack <= high)).all(axis=1)
        return allowed

    def largest_part(
        self, velocities: Any, turn_rates: Any, slips: bool = False, keeps_speed: bool = False
    ) -> Array:
        """How much of each motion is allowed, from 0 to 1."""

        def allow(parts: Any) -> Any:
            return self.allow(velocities * (1 if keeps_speed else parts), turn_rates * parts, slips)

        high = np.ones(np.broadcast(velocities, turn_rates).size)
        low = np.where(allow(high), high, LEAST_PART)
        for _ in range(HALVINGS if (low < high).any() else 0):
            middle = np.sqrt(low * high)
            is_allowed = allow(middle)
            low, high = np.where(is_allowed, middle, low), np.where(is_allowed, high, middle)
        return np.where(low > LEAST_PART, low, 0.0)

    def time_between(self, velocities: Any, turn_rates: Any, slips: bool = False) -> float:
        """The least time from the first of two motions to the second, in seconds."""
        model, nx = self._model, self._problem.nx
        first, middle, last = range(3)
        blends = np.array([[1.0, 0.0], [0.5, 0.5], [0.0, 1.0]])
        velocities, turn_rates = (blends @ np.broadcast_to(x, 2) for x in (velocities, turn_rates))
        rows, _, gains = self.fit(velocities, turn_rates, slips)
        change = rows[last] - rows[first]
        # What the change takes on top of the steady values, summed over time.
        effort = gains[middle][:, model.other_states] @ change[model.other_states]
        effort[:nx] += change[:nx] / 2
        effort *= model.period
        room = np.where(effort > 0, model.high - rows[middle], rows[middle] - model.low)
        rate = self._problem.input_rate
        up, down = np.abs(first_row(rate.max)), np.abs(first_row(rate.min))
        with np.errstate(all="ignore"):
            times = np.r_[
                np.abs(effort) / room,
                np.abs(change[nx:]) / np.where(change[nx:] > 0, up, down),
                2 * np.sqrt(np.abs(effort[nx:]) / np.minimum(up, down)),
            ]
        return float(times[np.isfinite(times)].max(initial=1e-9))

    def _named_rows(self, rows: Array) -> list[tuple[Array, Array, Array]]:
        """Their values, and their limits."""
        found, pose, nx = [], self._model.pose_states, self._problem.nx
        named = self._problem.constraints
        for each in named:
            if isinstance(each, LinearConstraint):
                C, D = first_stage(each.C), first_stage(each.D)
                values = rows[:, :nx] @ C.T + rows[:, nx:] @ D.T
                counts = ~C[:, pose].any(axis=1)
                found.append((values, first_row(each.min), first_row(each.max), counts))
        if self._expressions is not None and self._program:
            points = np.hstack([rows, np.tile(self._model.signals, (len(rows), 1))])
            values = np.array([*map(self._expressions, points)])
            points[:, pose] += (0.37, 0.61, 0.83)[: len(pose)]
            elsewhere = np.array([*map(self._expressions, points)])
            counts = np.isclose(values, elsewhere).all(axis=0) & ~np.array(self._program.uses_signals)
            written = [each for each in named if isinstance(each, ExpressionConstraint)]
            low = np.concatenate([first_row(each.min) for each in written])
            high = np.concatenate([first_row(each.max) for each in written])
            found.append((values, low, high, counts))
        return [(values[:, counts], low[counts], high[counts]) for values, low, high, counts in found]
