"""Infeasibility is a fact about the limits, whatever the weights."""

import numpy as np
import pytest
from support.mpc import INF, assert_same_plan, controller_for, double_integrator, point_in_a_plane

from benchmarks.exact import ExactSolver
from nama_ros import Limits

SPEED_LIMIT = Limits([-INF, -0.5], [INF, 0.5])
FULL_SPEED_AHEAD = [1] * 5 + [0] * 5


def sprint(**changes):
    fields = {"horizon": 10, "Q": 0, "R": 1e-4, "state": SPEED_LIMIT, "state_reference": [100, 0]}
    return double_integrator(**fields | changes)


@pytest.mark.parametrize("backend", ["kernel", "numpy"])
@pytest.mark.parametrize(
    "weights",
    [
        {"QN": 1e5},
        {"QN": 1e7},
        {"QN": 1e9},
        {"QN": 1e11},
        {"QN": 1, "R": 1e-13},
        {"Q": 1e9, "QN": 1e9},
    ],
    ids=str,
)
def test_a_far_target_is_approached_at_the_speed_limit(weights, backend):
    solution = controller_for(sprint(**weights), backend=backend).solve([0, 0])
    assert solution.status == "solved"
    np.testing.assert_allclose(solution.inputs[:, 0], FULL_SPEED_AHEAD, atol=1e-5)


def test_the_loop_rides_the_limit_and_stops_at_the_target():
    problem = sprint(QN=1e9, state_reference=[2, 0])
    controller, state = controller_for(problem), np.zeros(2)
    for _ in range(80):
        solution = controller.solve(state)
        state = problem.A @ state + problem.B @ solution.input
        assert solution.status == "solved"
        assert abs(state[1]) <= 0.5 + 1e-5
    assert state == pytest.approx([2, 0], abs=1e-2)


def test_an_axis_with_ordinary_weights_is_controlled_as_if_alone():
    limits = Limits(np.tile(SPEED_LIMIT.min, 2), np.tile(SPEED_LIMIT.max, 2))
    weights = {"Q": [0, 0, 1, 1], "R": [1e-4, 0.1], "QN": [1e9, 1e9, 1, 1]}
    problem = point_in_a_plane(horizon=10, state=limits, state_reference=[100, 0, 0, 0], **weights)
    solution = controller_for(problem).solve([0, 0, 1.5, 0])
    alone = ExactSolver(double_integrator(horizon=10, QN=1, state=SPEED_LIMIT)).solve([1.5, 0])
    assert solution.status == "solved"
    np.testing.assert_allclose(solution.inputs, np.c_[FULL_SPEED_AHEAD, alone.inputs], atol=1e-5)


def test_a_dear_input_takes_over_where_a_cheap_one_is_not_enough():
    problem = double_integrator(
        A=1, B=[[0.1, 0.1]], R=[1e-6, 1e8], QN=1, horizon=5, state=Limits(min=0.15)
    )
    solution = controller_for(problem).solve([0.0])
    assert solution.status == "solved"
    assert solution.input == pytest.approx([1, 0.5], abs=1e-5)


@pytest.mark.parametrize("QN", [1e3, 1e7, 1e9, 1e11])
def test_limits_that_cannot_be_met_are_still_broken_as_little_as_possible(QN):
    solution = controller_for(sprint(QN=QN)).solve([0, 2.0])
    assert solution.status == "infeasible"
    np.testing.assert_allclose(solution.inputs, -1, atol=1e-2)


def test_the_next_solve_is_of_the_plain_cost_again():
    problem = sprint(QN=1e7)
    controller = controller_for(problem)
    controller.solve([0, 0.5], [-100, 0])
    assert_same_plan(controller.solve([0, 0], [0.2, 0]), ExactSolver(problem).solve([0, 0], [0.2, 0]))
