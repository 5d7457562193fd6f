"""What a solve tracks, given the reference that was asked for. The kernel finds it."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from nama_ros.mpc.arguments import Request, checked_request
from nama_ros.mpc.arrays import Array
from nama_ros.mpc.backends.compiled import KernelInput, build_kernel
from nama_ros.mpc.description.problem import Problem
from nama_ros.mpc.lowering.stages import StagedProblem
from nama_ros.mpc.settings import SolverSettings


class Target(NamedTuple):
    """As `nama_target` in kernel/nama.h."""

    state: Array
    states: Array
    inputs: Array
    output_gaps: Array
    offsets: Array
    terminal_radius: float


class Targets:
    """Equilibria are those of the last stage's model. `kernel` has the problem loaded, if given."""

    def __init__(self, problem: Problem, kernel: Any = None) -> None:
        self._problem = problem
        unhurried = SolverSettings(deadline=np.inf)  # a deadline would cut the search short
        self._kernel = kernel or build_kernel(KernelInput(StagedProblem(problem), unhurried))

    def find(self, request: Request) -> Target | None:
        """None unless the arguments are plain arrays that fit."""
        problem, rows = self._problem, self._problem.horizon + 1
        state, offsets = np.empty(problem.nx), np.empty((problem.horizon, problem.nx))
        previews = [np.empty((rows, size)) for size in (problem.nx, problem.nu, problem.ny)]
        found = self._kernel.find_target(*request, state, *previews, offsets)
        if found is None:
            return None
        states, inputs, gaps = (each[: found[0]] for each in previews)
        return Target(state, states, inputs, gaps, offsets, found[1])

    def about(self, reference: Any = None, *, state: Any = None, **arguments: Any) -> Target:
        """For the arguments of `Controller.solve`. By default the state is at its reference."""
        problem = self._problem
        request = checked_request(problem, Request(problem.state_reference, reference, **arguments))
        if state is None:
            state = request.state if reference is None else request.reference[0]
        target = self.find(checked_request(problem, request._replace(state=state)))
        assert target is not None
        return target

    def resolve(self, reference: Any = None, **arguments: Any) -> tuple[Array, Array]:
        """The state rows and the input rows, equal in number."""
        target = self.about(reference, **arguments)
        return target.states, target.inputs

    def place_angles(self, state: Array) -> Array:
        """The state with its angles in the turns in which the model and its limits hold."""
        return self._kernel.place_angles(state)
