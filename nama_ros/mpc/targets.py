"""From the reference that was asked for to the states and inputs that a solve tracks."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from nama_ros.mpc.arguments import checked_rows, checked_vector
from nama_ros.mpc.arrays import Array
from nama_ros.mpc.constraints import is_word
from nama_ros.mpc.lqr import square_root
from nama_ros.mpc.problem import Problem

_RANK_TOLERANCE = 1e-9


def wrap_angles(difference: Array, periods: Array) -> Array:
    """Brings each entry within half its period of zero. A period of 0 leaves it alone."""
    turns = np.round(difference / np.where(periods > 0, periods, np.inf))
    return difference - turns * periods


class Targets:
    """Equilibria are those of the last stage's model."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        A, B = _last(problem.A), _last(problem.B)
        self._offset = np.atleast_2d(problem.c)[-1]
        self._drift = np.hstack([A - np.eye(problem.nx), B])

    def resolve(
        self,
        reference: Any = None,
        input_reference: Any = None,
        output_reference: Any = None,
        disturbance: Any = None,
    ) -> tuple[Array, Array]:
        """The state rows and the input rows, equal in number. None is the configured value."""
        problem, nx = self._problem, self._problem.nx
        if reference is None and output_reference is None:
            output_reference = problem.output_reference
        if input_reference is None:
            input_reference = problem.input_reference
        steady = is_word(input_reference, "steady")
        states, inputs, outputs = self._rows(
            problem.state_reference if reference is None else reference,
            np.zeros(problem.nu) if steady else input_reference,
            output_reference,
        )
        target = np.hstack([states, inputs])
        push = np.zeros(nx) if disturbance is None else checked_vector("disturbance", disturbance, nx)
        drift = target @ self._drift.T + self._offset
        if outputs is not None:
            to_outputs, to_rest = self._output_gains
            target += (outputs - states @ problem.C.T) @ to_outputs - (drift + push) @ to_rest
            if not steady and disturbance is None:
                target[:, nx:] = inputs
        elif disturbance is not None and (states == states[0]).all():
            target -= (drift + push) @ self._equilibrium_gain
        elif disturbance is not None or steady:
            # A moving reference is no equilibrium, and only the disturbance may bend its states.
            target[:, nx:] -= drift @ self._input_gain
            target -= push @ self._equilibrium_gain
        return target[:, :nx], target[:, nx:]

    def _rows(self, states: Any, inputs: Any, outputs: Any) -> tuple[Array, Array, Array | None]:
        problem = self._problem
        given = [
            checked_rows("reference", states, problem.nx),
            checked_rows("input_reference", inputs, problem.nu),
        ]
        if outputs is not None:
            if problem.C is None:
                raise ValueError("output_reference: the model has no outputs (model.C)")
            given.append(checked_rows("output_reference", outputs, problem.ny))
        count = min(max(map(len, given)), problem.horizon + 1)
        if count > 1 or any(len(rows) > 1 for rows in given):
            given = [rows[np.minimum(np.arange(count), len(rows) - 1)] for rows in given]
        if count > 1 and problem.angle_periods.any():
            steps = np.diff(given[0], axis=0)
            given[0][1:] += np.cumsum(wrap_angles(steps, problem.angle_periods) - steps, axis=0)
        return given[0], given[1], given[2] if outputs is not None else None

    @cached_property
    def _output_gains(self) -> Sequence[Array]:
        return _gains_in_order([self._on_states(self._problem.C), self._drift, *self._costs()])[:2]

    @cached_property
    def _equilibrium_gain(self) -> Array:
        return _gains_in_order([self._drift, *self._costs()])[0]

    @cached_property
    def _input_gain(self) -> Array:
        nx = self._problem.nx
        states_stay = self._on_states(np.eye(nx))
        return _gains_in_order([states_stay, self._drift, *self._costs()])[1][:, nx:]

    def _on_states(self, matrix: Array) -> Array:
        return np.pad(matrix, ((0, 0), (0, self._problem.nu)))

    def _costs(self) -> list[Array]:
        """What should move least, first things first: outputs, states, inputs."""
        problem = self._problem
        outputs = [] if problem.C is None else [square_root(_last(problem.Qy)) @ problem.C]
        on_states = [self._on_states(rows) for rows in (*outputs, square_root(_last(problem.Q)))]
        return [*on_states, np.pad(square_root(_last(problem.R)), ((0, 0), (problem.nx, 0)))]


def _last(matrix: Array) -> Array:
    return matrix[-1] if matrix.ndim == 3 else matrix


def _gains_in_order(levels: Sequence[Array]) -> list[Array]:
    """Gains G_k for which w = sum(b_k G_k) meets E_k w = b_k, each as well as the earlier allow."""
    units = _column_units(np.vstack(levels))
    free = np.eye(len(units))
    gains: list[Array] = []
    for level in levels:
        scaled = level * units
        gain = np.zeros((len(units), len(level)))
        if scaled.size and free.size:
            lengths = np.linalg.norm(scaled, axis=1, keepdims=True)
            lengths[lengths == 0] = 1
            rank = (np.linalg.svd(scaled / lengths @ free, compute_uv=False) > _RANK_TOLERANCE).sum()
            left, values, right = np.linalg.svd(scaled @ free)
            gain = free @ right[:rank].T / values[:rank] @ left[:, :rank].T
            free = free @ right[rank:].T
        gains = [*(earlier - gain @ (scaled @ earlier) for earlier in gains), gain]
    return [gain.T * units for gain in gains]


def _column_units(matrix: Array) -> Array:
    """Column factors that level the entries, so that a rank does not depend on the user's units."""
    size = np.abs(matrix)
    units = np.ones(size.shape[1])
    for _ in range(10):
        rows = size.max(axis=1, keepdims=True)
        size = size / np.sqrt(np.where(rows > 0, rows, 1))
        columns = size.max(axis=0)
        factors = 1 / np.sqrt(np.where(columns > 0, columns, 1))
        size, units = size * factors, units * factors
    return units
