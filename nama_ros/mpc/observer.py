"""A steady-state Kalman filter that estimates the state and a constant disturbance.

The model is `x+ = A x + B u + c + E d`, `d+ = d`, and it is worked in units of each state's typical
size. With as many disturbances as measurements, a loop that settles has no offset.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import LinAlgError, block_diag, solve_discrete_are

from nama_ros.mpc import arrays
from nama_ros.mpc.arguments import checked_vector
from nama_ros.mpc.arrays import Array
from nama_ros.mpc.errors import ConfigError
from nama_ros.mpc.modes import first_stage, typical_sizes, unreached_modes
from nama_ros.mpc.problem import Problem
from nama_ros.mpc.targets import wrap_angles

MEASURES = ("state", "output")
DISTURBANCES = ("auto", "none", "input", "state", "output")

# Default standard deviations, as shares of the typical sizes. Their ratios set the filter's speed.
_PROCESS_NOISE = 0.001
_MEASUREMENT_NOISE = 0.001
_DISTURBANCE_NOISE = 0.002
_PASSING_DISTURBANCE = 0.01
_LEAST_NOISE = 1e-8
_RANK_TOLERANCE = 1e-8
# A surprise of this many typical sizes is no noise, and would take very long to forget.
_RESTART_AT = 1e9
_LARGEST = 1e250  # leaves room, so that the estimate stays finite


@dataclass(frozen=True, eq=False)
class ObserverSettings:
    """The `observer.*` parameters. A noise is a standard deviation; None scales it to the plant."""

    enabled: bool = False
    measure: str = "state"
    disturbance: str = "auto"
    process_noise: Any = None
    measurement_noise: Any = None
    disturbance_noise: Any = None

    def __post_init__(self) -> None:
        for name, choices in (("measure", MEASURES), ("disturbance", DISTURBANCES)):
            if getattr(self, name) not in choices:
                cause = f"must be one of {', '.join(choices)}, not {getattr(self, name)!r}"
                raise ConfigError(f"observer.{name}", cause)

    def measurement_size(self, problem: Problem) -> int:
        return problem.ny if self.measure == "output" else problem.nx


class Observer:
    """Each period: `correct` with the measurement if one came, then `predict` with the input."""

    def __init__(self, problem: Problem, settings: ObserverSettings | None = None) -> None:
        settings = settings or ObserverSettings()
        if settings.measure == "output" and problem.C is None:
            raise ConfigError("observer.measure", "is output, but model.C defines no outputs")
        C = problem.C if settings.measure == "output" else np.eye(problem.nx)
        self.measurement_size = len(C)
        self._problem = problem
        self._periods = _measured_periods(C, problem.angle_periods)
        self._units, input_units = typical_sizes(problem)
        lengths = np.linalg.norm(C * self._units, axis=1)
        self._measurement_units = np.where(lengths > 0, lengths, 1.0)
        self._A = first_stage(problem.A) * self._units / self._units[:, None]
        self._B = first_stage(problem.B) / self._units[:, None]
        self._c = np.atleast_2d(problem.c)[0] / self._units
        self._C = C * self._units / self._measurement_units[:, None]
        self._require_detectable()
        self._E, jumps, disturbance_units = self._disturbance_model(settings.disturbance)
        self._gain = self._kalman_gain(settings, jumps, disturbance_units)
        self._input_directions = self._B * input_units
        self.reset()

    def reset(self) -> None:
        """Forget everything; the next measurement starts the estimate."""
        self._state: Array | None = None
        self._disturbance = np.zeros(self._E.shape[1])

    def continue_from(self, other: Observer) -> None:
        """Take over another observer's estimate, if it is of as many states."""
        self.reset()
        if other._state is not None and other._state.shape == self._units.shape:
            to_our_units = other._units / self._units
            self._state = other._state * to_our_units
            push = other._E @ other._disturbance * to_our_units
            self._disturbance = np.linalg.pinv(self._E) @ push if self._E.size else np.zeros(0)

    def correct(self, measurement: Any) -> tuple[Array, Array | None]:
        """The state, and the disturbance as `Controller.solve` takes it (None if not modelled)."""
        measured = checked_vector("measurement", measurement, self.measurement_size)
        with np.errstate(all="ignore"):
            most = _LARGEST * self._measurement_units
            state, measured = self._state, np.clip(measured, -most, most)
            if (
                state is not None
                and np.abs(surprise := self._surprise(measured, state)).max() < _RESTART_AT
            ):
                step, nx = self._gain @ surprise, len(self._A)
                state, self._disturbance = state + step[:nx], self._disturbance + step[nx:]
            else:
                self.reset()
                state = self._first_estimate(measured)
            self._state = state
            push = self._E @ self._disturbance * self._units if self._E.size else None
            return state * self._units, push

    def predict(self, applied_input: Any) -> None:
        """Move the estimate one period on."""
        applied = checked_vector("applied_input", applied_input, self._problem.nu)
        if self._state is not None:
            with np.errstate(all="ignore"):
                drive = self._B @ applied + self._c + self._E @ self._disturbance
                self._state = self._A @ self._state + drive

    def _surprise(self, measured: Array, state: Array) -> Array:
        expected = self._C @ state * self._measurement_units
        return wrap_angles(measured - expected, self._periods) / self._measurement_units

    def _first_estimate(self, measured: Array) -> Array:
        """It agrees with the measurement, and is as near to rest as that allows."""
        nx = len(self._A)
        # An angle starts on the turn nearest the reference, where the linear model holds.
        near = (
            np.where(self._problem.angle_periods > 0, self._problem.state_reference, 0) / self._units
        )
        state = near + np.linalg.pinv(self._C) @ self._surprise(measured, near)
        unseen = _null_space(self._C)
        drift = self._A - np.eye(nx)
        # The plant may rest on an input that is not zero, so the inputs are free too.
        freedom = np.hstack([drift @ unseen, self._input_directions])
        shift = np.linalg.pinv(freedom, 1e-6) @ -(drift @ state + self._c)
        return state + unseen @ shift[: unseen.shape[1]]

    def _require_detectable(self) -> None:
        poles, involved = unreached_modes(self._A.T, self._C.T)
        if poles.size:
            names = ", ".join(self._problem.state_names[i] for i in involved)
            cause = f"the model is not detectable: model.C does not see {names}, which does not decay"
            raise ConfigError("observer.measure", f"{cause} (pole of size {np.abs(poles).max():.4g})")

    def _disturbance_model(self, kind: str) -> tuple[Array, Array, Array]:
        """E; the state's jump when d changes; and the size of each d in the user's units."""
        nx = len(self._A)
        drift = np.eye(nx) - self._A
        if kind == "none":
            return np.zeros((nx, 0)), np.zeros((nx, 0)), np.zeros(0)
        # At rest, only this much of a push on the state shows in the measurements.
        shown = _null_space(np.vstack([drift, self._C]).T)[:nx].T
        lengths = np.linalg.norm(self._B, axis=0)
        input_units = 1 / np.where(lengths > 0, lengths, 1.0)
        if kind == "output":
            # An offset on the measurements is carried in the state, where the controller sees it.
            jumps = np.linalg.pinv(self._C)
            E, units = drift @ jumps, self._measurement_units
        else:
            E = np.hstack([self._B * input_units, np.eye(nx)])
            units, nu = np.concatenate([input_units, self._units]), len(input_units)
            if kind == "input":
                chosen = list(range(nu))
            elif kind == "state" or len(self._C) == np.linalg.matrix_rank(self._C) == nx:
                chosen = list(range(nu, nu + nx))
            else:
                chosen = _independent_columns(shown @ E, preferred=nu)
            E, units, jumps = E[:, chosen], units[chosen], np.zeros((nx, len(chosen)))
        told_apart = int((np.linalg.svd(shown @ E, compute_uv=False) > _RANK_TOLERANCE).sum())
        if told_apart < E.shape[1]:
            cause = (
                f"{kind} is not detectable: the measurements tell apart only {told_apart} of its "
                f"{E.shape[1]} disturbance(s); auto picks as many as they can"
            )
            raise ConfigError("observer.disturbance", cause)
        return E, jumps, units

    def _kalman_gain(self, settings: ObserverSettings, jumps: Array, units: Array) -> Array:
        nx, nd = self._E.shape
        process = _noise(settings, "process_noise", self._units, _PROCESS_NOISE)
        sensor = _noise(settings, "measurement_noise", self._measurement_units, _MEASUREMENT_NOISE)
        wander = _noise(settings, "disturbance_noise", units, _DISTURBANCE_NOISE)
        A = np.block([[self._A, self._E], [np.zeros((nd, nx)), np.eye(nd)]])
        C = np.hstack([self._C, np.zeros((len(self._C), nd))])
        sources = block_diag(np.diag(process), np.diag(wander))
        sources[:nx, nx:] = jumps * wander
        if settings.process_noise is None:
            # Most noise enters where the disturbance does, which keeps the loop's gain margin.
            entry = jumps if jumps.any() else self._E if nd else np.eye(nx)
            sources = np.hstack([sources, np.pad(_PASSING_DISTURBANCE * entry, ((0, nd), (0, 0)))])
        level = np.abs(sources).max()  # only ratios matter, and the solver is most exact near 1
        Q, R = (sources / level) @ (sources / level).T, np.diag((sensor / level) ** 2)
        try:
            with np.errstate(all="ignore"):
                P = solve_discrete_are(A.T, C.T, Q, R)
            return np.linalg.solve(C @ P @ C.T + R, C @ P).T
        except (LinAlgError, ValueError):
            cause = "has no steady Kalman gain: a state is barely seen, or the noises are far apart"
            raise ConfigError("observer", cause) from None


def _noise(settings: ObserverSettings, name: str, units: Array, default: float) -> Array:
    given = getattr(settings, name)
    if given is None:
        return np.full(len(units), default)
    deviations = arrays.vector(f"observer.{name}", given, len(units))
    if (deviations < 0).any():
        raise ConfigError(f"observer.{name}", "a standard deviation cannot be negative")
    return np.clip(deviations, _LEAST_NOISE * units, units / _LEAST_NOISE) / units


def _null_space(matrix: Array) -> Array:
    _, sizes, directions = np.linalg.svd(matrix)
    return directions[int((sizes > 1e-12 * sizes.max()).sum()) :].T


def _independent_columns(matrix: Array, preferred: int) -> list[int]:
    """Columns that span the rest, the most telling first; the first `preferred` get a head start."""
    chosen: list[int] = []
    favour = np.where(np.arange(matrix.shape[1]) < preferred, 10.0, 1.0)
    while (lengths := np.linalg.norm(matrix, axis=0)).max() > 10 * _RANK_TOLERANCE:
        chosen.append(int(np.argmax(lengths * favour)))
        direction = matrix[:, chosen[-1]] / lengths[chosen[-1]]
        matrix = matrix - np.outer(direction, direction @ matrix)
    return sorted(chosen)


def _measured_periods(C: Array, periods: Array) -> Array:
    """A measurement wraps if it is one angle, or a sum or difference of angles."""
    turns = np.abs(C) * periods
    largest = turns.max(axis=1, keepdims=True)
    only_angles = ((C == 0) | np.isclose(turns, largest, rtol=1e-9, atol=0)).all(axis=1)
    return np.where(only_angles, largest[:, 0], 0.0)
