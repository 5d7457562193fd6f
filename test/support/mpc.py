"""Small plants, and the comparison with the exact solver, for the controller's tests."""

import math

import numpy as np
import pytest

from benchmarks.exact import ExactSolver
from nama_ros.mpc import Controller, Limits, Problem, SolverSettings

A = np.array([[1, 0.1], [0, 1]])
B = np.array([[0.005], [0.1]])
INF = math.inf


def double_integrator(**changes):
    fields = {"A": A, "B": B, "dt": 0.1, "horizon": 20, "Q": 1, "R": 0.1, "input": Limits(-1, 1)}
    return Problem(**fields | changes)


def point_in_a_plane(**changes):
    """Two independent double integrators. The state is x, its speed, y, its speed."""
    return double_integrator(**{"A": np.kron(np.eye(2), A), "B": np.kron(np.eye(2), B)} | changes)


def controller_for(problem, **settings):
    """With no deadline unless one is asked for, so that a busy machine changes nothing."""
    return Controller(problem, SolverSettings(**{"deadline": INF} | settings))


def assert_same_plan(solution, exact, within=1e-4):
    assert solution.status == "solved"
    np.testing.assert_allclose(solution.inputs, exact.inputs, atol=within, rtol=0)
    np.testing.assert_allclose(solution.states, exact.states, atol=within, rtol=0)


def assert_exact(problem, state, reference=None, previous_input=None, within=1e-4, **settings):
    """A fresh controller's plan and cost are the exact solver's. Returns its solution."""
    solution = controller_for(problem, **settings).solve(state, reference, previous_input)
    exact = ExactSolver(problem).solve(state, reference, previous_input)
    assert_same_plan(solution, exact, within)
    assert solution.cost == pytest.approx(exact.cost, rel=10 * within, abs=within)
    return solution


def assert_safe_input(problem, solution):
    assert np.isfinite(solution.input).all()
    assert (problem.input.min <= solution.input).all()
    assert (solution.input <= problem.input.max).all()


def bits(solution):
    figures = (solution.status, solution.iterations, solution.residual, solution.cost)
    return solution.inputs.tobytes(), solution.states.tobytes(), figures


def settle(controller, state, steps=400, push=0.0, **arguments):
    """The last state and input of a closed loop on the model, with `push` added to each state."""
    for _ in range(steps):
        solution = controller.solve(state, **arguments)
        state = solution.states[1] - arguments.get("disturbance", 0.0) + push
    return state, solution.input
