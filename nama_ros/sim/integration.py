"""A model's equations as the truth: integrated to ten digits, whatever `model.substeps` is."""

from __future__ import annotations

import math
import warnings
from dataclasses import replace
from functools import cached_property

import numpy as np

from nama_ros.mpc.arrays import Array
from nama_ros.mpc.description.equations import MAX_SUBSTEPS
from nama_ros.mpc.description.problem import Problem, equations_of
from nama_ros.mpc.equations.evaluation import Flow
from nama_ros.sim.physics import DIVERGED, Breakdown

TOLERANCE = 1e-10
MOST_ADAPTIVE_STEPS = 1000
MOST_PARTS = 100  # of a period, each of MAX_SUBSTEPS fixed steps
MOST_VALUES_SHOWN = 12


class ExactFlow:
    """By LSODA, which suits stiff and gentle equations alike.

    No adaptive method gets along a jump, such as friction's sign(v) at rest, and one may try a
    point outside the domain that the plant never reaches. Short fixed steps take over then.
    """

    def __init__(self, problem: Problem) -> None:
        equations = equations_of(problem)
        assert equations is not None
        self._problem = problem
        self._dynamics = equations.function(equations.compiled.dynamics)
        self.is_continuous = equations.compiled.is_continuous
        self._undefined_at: Array | None = None

    def __call__(self, duration: float, state: Array, held: Array, signals: Array) -> Array:
        """Discrete equations take one step, whatever the duration. May raise Breakdown."""
        self._undefined_at = None
        given = np.concatenate([held, signals])
        first = self._evaluate(state, given)
        if self._undefined_at is not None:
            raise self._breakdown()
        if not self.is_continuous:
            return first
        end = self._adaptively(duration, state, given, np.abs(state) + np.abs(first) * duration)
        if end is None:
            end = self._by_fixed_steps(duration, state, held, signals)
        if not np.isfinite(end).all():
            raise self._breakdown()
        return end

    def _evaluate(self, state: Array, given: Array) -> Array:
        point = np.concatenate([state, given])
        values = self._dynamics(point)
        if math.isfinite(values.sum()):
            return values
        if self._undefined_at is None:
            self._undefined_at = point
        return np.zeros_like(values)  # lets LSODA finish at once

    def _jacobian(self, state: Array, given: Array) -> Array:
        jacobian = self._dynamics.linearise(np.concatenate([state, given]))[1][:, : len(state)]
        return np.nan_to_num(jacobian, posinf=0.0, neginf=0.0)

    def _adaptively(self, duration: float, state: Array, given: Array, sizes: Array) -> Array | None:
        from scipy.integrate import odeint  # slow to load, and no model of matrices needs it

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            states, report = odeint(
                lambda at, _: self._evaluate(at, given),
                state,
                [0.0, duration],
                Dfun=lambda at, _: self._jacobian(at, given),
                rtol=TOLERANCE,
                atol=1e-2 * TOLERANCE * np.clip(sizes.max(), 1e-12, 1.0),
                tcrit=[duration],
                mxstep=MOST_ADAPTIVE_STEPS,
                full_output=True,
            )
        has_ended = report["message"] == "Integration successful."
        return states[-1] if has_ended and self._undefined_at is None else None

    def _by_fixed_steps(self, duration: float, state: Array, held: Array, signals: Array) -> Array:
        fastest = np.abs(np.linalg.eigvals(self._jacobian(state, np.r_[held, signals]))).max()
        parts = math.ceil(np.clip(fastest * duration / MAX_SUBSTEPS, 1, MOST_PARTS))
        for _ in range(parts):
            state = self._fixed_steps(duration / parts, state, held, signals)
        return state

    @cached_property
    def _fixed_steps(self) -> Flow:
        return flow_with(self._problem, MAX_SUBSTEPS)

    def _breakdown(self) -> Breakdown:
        point, problem = self._undefined_at, self._problem
        if point is None or not np.abs(point).max() < DIVERGED:
            return Breakdown("diverged")
        name = problem.state_names[int(np.argmin(np.isfinite(self._dynamics(point))))]
        names = (*problem.state_names, *problem.input_names, *problem.signal_names)
        values = [f"{each} = {value:.4g}" for each, value in zip(names, point, strict=True)]
        shown = ", ".join(values[:MOST_VALUES_SHOWN]) + ", ..." * (len(values) > MOST_VALUES_SHOWN)
        mark = "'" if self.is_continuous else "+"
        return Breakdown(f"left the domain of its equations: {name}{mark} is not finite at {shown}")


def flow_with(problem: Problem, substeps: int) -> Flow:
    """The controller's own integrator, with so many steps in a period."""
    equations = equations_of(replace(problem, substeps=substeps))
    assert equations is not None
    return equations.flow()
