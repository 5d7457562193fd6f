"""Set up once, then solve every period."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

from nama_ros.mpc.arguments import checked_vector, real_array
from nama_ros.mpc.arrays import Array
from nama_ros.mpc.backend import Backend
from nama_ros.mpc.errors import ConfigError, SlowBackendWarning
from nama_ros.mpc.kernel_backend import build_kernel, missing_from_kernel
from nama_ros.mpc.problem import Problem
from nama_ros.mpc.settings import SolverSettings
from nama_ros.mpc.solution import Solution
from nama_ros.mpc.stages import StagedProblem, stage_problem
from nama_ros.mpc.targets import Targets, wrap_angles


class Controller:
    """A linear MPC controller. It remembers its last solve, so one thread at a time may use it."""

    def __init__(self, problem: Problem, settings: SolverSettings | None = None) -> None:
        self._problem = problem
        self._settings = SolverSettings() if settings is None else settings
        self._staged = stage_problem(problem)
        self._targets = Targets(problem)
        self._backend_name, self._backend = _choose_backend(self._staged, self._settings, problem.dt)
        self._has_angles = bool(problem.angle_periods.any())
        self._aimed_at: Any = None  # identifies the reference that the backend holds
        if self._aim(None) == 0 and self._staged.terminal and self._staged.terminal.follows_reference:
            cause = "auto is zero, because the reference is on or outside a limit"
            raise ConfigError("constraints.terminal.level", cause)

    @property
    def problem(self) -> Problem:
        return self._problem

    @property
    def settings(self) -> SolverSettings:
        return self._settings

    @property
    def backend(self) -> str:
        """What really runs: "kernel" or "numpy"."""
        return self._backend_name

    def solve(
        self,
        state: Any,
        reference: Any = None,
        previous_input: Any = None,
        *,
        input_reference: Any = None,
        output_reference: Any = None,
        disturbance: Any = None,
    ) -> Solution:
        """The best plan from `state`.

        A reference is one row, or one a stage with the last held; None is the configured one.
        `previous_input=None` is the last input returned. `disturbance` adds to the model's `c`, and
        moves the target to the equilibrium that meets the reference in spite of it.
        """
        if input_reference is not None or output_reference is not None or disturbance is not None:
            self._aim(object(), reference, input_reference, output_reference, disturbance)
        elif reference is not None:
            rows = real_array("reference", reference)
            identity = (rows.shape, rows.tobytes())
            if identity != self._aimed_at:
                self._aim(identity, rows)
        elif self._aimed_at is not None:
            self._aim(None)
        if self._has_angles:
            state = checked_vector("state", state, self._problem.nx)
            error = state - self._first_reference
            state += wrap_angles(error, self._problem.angle_periods) - error
        return self._backend.solve(state, previous_input) or self._solve_converted(
            state, previous_input
        )

    def reset(self) -> None:
        """As if newly built."""
        self._backend.reset()

    def update(self, problem: Problem | None = None, settings: SolverSettings | None = None) -> None:
        """Takes a new model, weights, limits or settings, and keeps the warm start.

        If they are refused, nothing changes.
        """
        successor = Controller(problem or self._problem, settings or self._settings)
        successor.continue_from(self)
        vars(self).update(vars(successor))

    def continue_from(self, other: Controller) -> None:
        """Takes over the last input of `other`, and its warm start for the limits that both have."""
        theirs, ours = other._staged.rows, self._staged.rows
        multipliers, last_input = other._memory()
        label_of = {name: label for label, name in enumerate(theirs.names)}
        labels = np.array([label_of.get(name, -1) for name in ours.names])
        source = theirs.find(labels[ours.label], ours.stage)
        if len(last_input) != self._problem.nu:
            last_input = np.zeros(self._problem.nu)
        self._backend.write_memory(np.append(multipliers, 0.0)[source], last_input)

    def active_limits(self) -> list[str]:
        """The limits that shaped the last plan, such as "input.elevator" or "terminal"."""
        rows = self._staged.rows
        active = np.flatnonzero(self._memory()[0])
        is_box = active < rows.box_count
        boxes = [rows.names[label] for label in np.unique(rows.label[active[is_box]])]
        sets = [rows.names[label].rpartition(".")[0] for label in rows.label[active[~is_box]]]
        return [*boxes, *dict.fromkeys(sets)]

    def _solve_converted(self, state: Any, previous_input: Any) -> Solution:
        state = checked_vector("state", state, self._problem.nx)
        if previous_input is not None:
            previous_input = checked_vector("previous_input", previous_input, self._problem.nu)
        solution = self._backend.solve(state, previous_input)
        assert solution is not None
        return solution

    def _memory(self) -> tuple[Array, Array]:
        multipliers, last_input = np.empty(len(self._staged.rows.stage)), np.empty(self._problem.nu)
        self._backend.read_memory(multipliers, last_input)
        return multipliers, last_input

    def _aim(
        self,
        identity: Any,
        reference: Any = None,
        input_reference: Any = None,
        output_reference: Any = None,
        disturbance: Any = None,
    ) -> float:
        """Gives the backend a new target, and returns the terminal set's radius about it."""
        staged, nx = self._staged, self._problem.nx
        states, inputs = self._targets.resolve(
            reference, input_reference, output_reference, disturbance
        )
        # The same reference for the previous input makes R_delta weigh the bare change.
        rows = np.concatenate([states, inputs[:, : staged.states - nx], inputs], axis=1)
        offset = np.zeros(staged.states)
        if disturbance is not None:
            offset[:nx] = np.ravel(disturbance)
        radius = 0.0 if staged.terminal is None else staged.terminal.radius(rows[-1])
        self._backend.set_target(np.ascontiguousarray(rows), offset, radius)
        self._aimed_at, self._first_reference = identity, states[0]
        return radius


def _choose_backend(
    staged: StagedProblem, settings: SolverSettings, dt: float
) -> tuple[str, Backend]:
    deadline = settings.deadline_for(dt)
    if settings.backend == "kernel":
        missing = missing_from_kernel(staged, settings)
        if missing is None:
            return "kernel", build_kernel(staged, settings, deadline)
        message = f"the kernel lacks {missing}, so this controller runs on NumPy, which is far slower"
        warnings.warn(message, SlowBackendWarning, stacklevel=3)
    from nama_ros.mpc.numpy_backend import NumpyBackend

    return "numpy", NumpyBackend(staged, settings, deadline)
