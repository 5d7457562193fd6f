"""A `Problem` written out stage by stage, from its fields alone.

This shares no code with the product, so that the two can be held against each other. Stage i has the
variables w = (z, u), and the last has z alone. z is the state, followed by the previous input if a
rate is weighed or limited.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag, solve_discrete_are

Array = NDArray[np.float64]


@dataclass
class Rows:
    """`lower <= matrix w <= upper`. `firm` marks the input and rate limits, which never give way."""

    matrix: Array
    lower: Array
    upper: Array
    penalty: Array
    firm: NDArray[np.bool_]


@dataclass
class Cone:
    """`offset + spread y` lies in a second-order cone (else the positive orthant), y = matrix w."""

    matrix: Array
    spread: Array
    offset: Array
    penalty: float
    second_order: bool = True


@dataclass
class Stage:
    hessian: Array
    rows: Rows
    cones: list[Cone] = field(default_factory=list)
    flow: Any = None  # the next z is flow w + drift; the last stage has neither
    drift: Any = None


def at(value: Array, stage: int, dimensions: int) -> Array:
    """The value at one stage of a field that may vary with time."""
    return value[stage] if value.ndim > dimensions else value


def stack_rows(parts: list[Rows]) -> Rows:
    """All the rows of `parts` that limit anything."""
    names = ("matrix", "lower", "upper", "penalty", "firm")
    rows = Rows(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))
    binding = (np.isfinite(rows.lower) | np.isfinite(rows.upper)) & (rows.penalty > 0)
    return Rows(*(getattr(rows, name)[binding] for name in names))


def root(weight: Array) -> Array:
    """L with L'L = weight, for a semidefinite weight."""
    values, vectors = np.linalg.eigh(weight)
    return (vectors * np.sqrt(np.maximum(values, 0))).T


def ball(matrix: Array, shape: Array, center: Any, radius: float, penalty: float) -> Cone:
    """`|shape (matrix w - center)| <= radius`."""
    size = len(matrix)
    offset = np.append(radius, -shape @ np.broadcast_to(center, size))
    return Cone(matrix, np.vstack([np.zeros(size), shape]), offset, penalty)


def cone_of(region: Any, matrix: Array, penalty: float) -> Cone:
    """One of the sets of `nama_ros.solver`, known by its name and read by its attributes."""
    size, kind = len(matrix), type(region).__name__
    identity = np.eye(size)
    if kind == "Ball":
        return ball(matrix, identity, region.center, region.radius, penalty)
    if kind == "Ellipsoid":
        return ball(matrix, root(region.P), region.center, np.sqrt(2 * region.level), penalty)
    if kind == "SecondOrderCone":
        return Cone(matrix, identity, np.zeros(size), penalty)
    if kind == "HalfSpace":
        return Cone(matrix, -np.atleast_2d(region.normal), np.array([region.offset]), penalty, False)
    if kind == "Box":
        sides = np.append(np.broadcast_to(region.upper, size), -np.broadcast_to(region.lower, size))
        finite = np.isfinite(sides)
        return Cone(matrix, np.vstack([-identity, identity])[finite], sides[finite], penalty, False)
    raise TypeError(f"no conic form is known for a {kind}")


class Staged:
    """The stages of a problem, and the parts of them that change from one solve to the next."""

    def __init__(self, problem: Any) -> None:
        self.problem = problem
        self.horizon, self.nx, self.nu = problem.horizon, problem.nx, problem.nu
        rate = problem.input_rate
        self.remembers_input = bool(
            problem.R_delta.any() or np.isfinite(rate.min).any() or np.isfinite(rate.max).any()
        )
        self.nz = self.nx + self.nu * self.remembers_input
        identity = np.eye(self.nz + self.nu)
        self._x, self._u = identity[: self.nx], identity[self.nz :]
        self._change = self._u - identity[self.nx : self.nz] if self.remembers_input else 0 * self._u
        self.stages = [self._stage(i) for i in range(self.horizon)]
        self.stages.append(self._last_stage())
        self.starts = np.arange(self.horizon + 1) * (self.nz + self.nu)

    def start(self, state: Any, previous_input: Any = None) -> Array:
        """The first z."""
        if not self.remembers_input:
            return np.asarray(state, float)
        previous = np.zeros(self.nu) if previous_input is None else previous_input
        limits = self.problem.input
        return np.append(state, np.clip(previous, at(limits.min, 0, 1), at(limits.max, 0, 1)))

    def targets(self, reference: Any = None, input_reference: Any = None) -> list[Array]:
        """For each stage, a w at which its cost is zero when the input does not change."""
        states = self._held(self._configured_reference() if reference is None else reference)
        wanted = self.problem.input_reference if input_reference is None else input_reference
        if isinstance(wanted, str):
            wanted = [self._steady_input(i, state) for i, state in enumerate(states[:-1])]
        inputs = self._held(wanted)
        whole = np.hstack([states, inputs, inputs] if self.remembers_input else [states, inputs])
        return [*whole[:-1], whole[-1, : self.nz]]

    def cones(self, target: Array) -> list[list[Cone]]:
        """The cones of each stage, with the terminal set about `target`, the last stage's."""
        cones = [list(stage.cones) for stage in self.stages]
        terminal = self.problem.terminal
        if terminal is not None:
            weight = self._terminal_weight(terminal.P)
            level = terminal.level
            level = self.automatic_level(target) if isinstance(level, str) else level
            shape = root(weight)
            if np.isfinite(level):
                radius = np.sqrt(2 * level)
                cones[-1].append(
                    ball(shape, np.eye(self.nz), shape @ target, radius, terminal.penalty)
                )
        return cones

    def with_terminal_set(self) -> list[Stage]:
        """The stages, with the terminal set about the configured reference."""
        cones = self.cones(self.targets()[-1])
        return [replace(stage, cones=sets) for stage, sets in zip(self.stages, cones, strict=True)]

    def automatic_level(self, target: Array) -> float:
        """The largest terminal set about `target` in which the LQR law keeps every linear limit."""
        last, nz = self.stages[self.horizon - 1], self.nz
        curvature = last.hessian + last.flow.T @ self._riccati() @ last.flow
        law = np.vstack([np.eye(nz), -np.linalg.solve(curvature[nz:, nz:], curvature[nz:, :nz])])
        rows = stack_rows([last.rows, *self._state_rows(self.horizon - 1)])
        steady = target[self.nx :] if self.remembers_input else self.targets(target)[-2][nz:]
        values = rows.matrix @ np.append(target, steady)
        margins = np.minimum(rows.upper - values, values - rows.lower)
        normals = rows.matrix @ law
        inverse = np.linalg.pinv(self._terminal_weight(self.problem.terminal.P))
        return float(np.min(margins**2 / (2 * np.sum(normals @ inverse * normals, axis=1))))

    def _held(self, rows: Any) -> Array:
        rows = np.atleast_2d(np.asarray(rows, float))
        return rows[np.minimum(np.arange(self.horizon + 1), len(rows) - 1)]

    def _model(self, i: int) -> tuple[Array, Array, Array]:
        return at(self.problem.A, i, 2), at(self.problem.B, i, 2), at(self.problem.c, i, 1)

    def _configured_reference(self) -> Array:
        if self.problem.output_reference is not None:
            raise ValueError("pass the state and input that meet the output reference")
        return self.problem.state_reference

    def _steady_input(self, i: int, state: Array) -> Array:
        A, B, c = self._model(i)
        return np.asarray(np.linalg.lstsq(B, state - A @ state - c, rcond=None)[0], float)

    def _stage(self, i: int) -> Stage:
        problem, x, u, change = self.problem, self._x, self._u, self._change
        Q = at(problem.Q, i, 2)
        if problem.C is not None:
            Q = Q + problem.C.T @ at(problem.Qy, i, 2) @ problem.C
        hessian = x.T @ Q @ x + u.T @ at(problem.R, i, 2) @ u
        hessian += change.T @ at(problem.R_delta, i, 2) @ change
        A, B, c = self._model(i)
        flow, drift = A @ x + B @ u, c
        if self.remembers_input:
            flow, drift = np.vstack([flow, u]), np.append(c, np.zeros(self.nu))
        rows = [
            self._rows(u, problem.input, i, firm=True),
            self._rows(change / problem.dt, problem.input_rate, i, firm=True),
            *self._named_rows(i, with_input=True),
            *(self._state_rows(i - 1) if i else []),
        ]
        return Stage(hessian, stack_rows(rows), self._set_cones(i), flow, drift)

    def _last_stage(self) -> Stage:
        rows, cones = stack_rows(self._state_rows(self.horizon - 1)), self._set_cones(self.horizon)
        rows = replace(rows, matrix=rows.matrix[:, : self.nz])
        cones = [replace(cone, matrix=cone.matrix[:, : self.nz]) for cone in cones]
        return Stage(self._terminal_weight(self.problem.QN), rows, cones)

    def _terminal_weight(self, weight: Any) -> Array:
        if isinstance(weight, str):
            return self._riccati()
        return block_diag(weight, np.zeros((self.nz - self.nx,) * 2))

    def _riccati(self) -> Array:
        last, nz = self.stages[self.horizon - 1], self.nz
        H = (last.hessian + last.hessian.T) / 2
        A, B = last.flow[:, :nz], last.flow[:, nz:]
        return solve_discrete_are(A, B, H[:nz, :nz], H[nz:, nz:], s=H[:nz, nz:])

    def _rows(self, matrix: Array, limits: Any, i: int, firm: bool = False) -> Rows:
        lower, upper, penalty = (at(each, i, 1) for each in (limits.min, limits.max, limits.penalty))
        return Rows(matrix, lower, upper, penalty, firm & np.isinf(penalty))

    def _matrix(self, constraint: Any, i: int) -> Array:
        return at(constraint.C, i, 2) @ self._x + at(constraint.D, i, 2) @ self._u

    def _named_rows(self, i: int, with_input: bool) -> list[Rows]:
        return [
            self._rows(self._matrix(each, i), each, i)
            for each in self.problem.constraints
            if not hasattr(each, "set") and each.D.any() == with_input
        ]

    def _state_rows(self, i: int) -> list[Rows]:
        """Entry i of the limits on the state alone, which holds at stage i + 1."""
        return [self._rows(self._x, self.problem.state, i), *self._named_rows(i, with_input=False)]

    def _set_cones(self, stage: int) -> list[Cone]:
        cones = []
        for each in self.problem.constraints:
            i = stage if each.D.any() else stage - 1
            wanted = hasattr(each, "set") and (each.stages is None or stage in each.stages)
            if wanted and 0 <= i < self.horizon:
                cones.append(cone_of(each.set, self._matrix(each, i), each.penalty))
        return cones
