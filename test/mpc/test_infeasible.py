"""When hard limits cannot be met, the status says so and the plan breaks them as little as it can."""

from dataclasses import replace

import numpy as np
import pytest
from support.mpc import (
    INF,
    assert_exact,
    assert_safe_input,
    assert_same_plan,
    controller_for,
    double_integrator,
    point_in_a_plane,
)

from benchmarks.exact import ExactSolver
from benchmarks.random_problems import random_problem
from nama_ros.mpc import Limits, LinearConstraint, TerminalSet

WALL = Limits(max=[0.5, INF])


def assert_least_violation(problem, state, previous_input=None, rel=1e-3):
    solution = controller_for(problem).solve(state, previous_input=previous_input)
    exact = ExactSolver(problem)
    assert solution.status == "infeasible"
    assert_safe_input(problem, solution)
    least = exact.least_violation(state, previous_input)
    assert exact.violation(state, solution.inputs, previous_input) == pytest.approx(least, rel=rel)
    return solution


def test_past_a_wall_it_brakes_fully_and_then_recovers():
    problem = double_integrator(state=WALL)
    controller = controller_for(problem)
    for _ in range(4):
        solution = controller.solve([2.0, 0.0])
        assert solution.status == "infeasible"
        assert solution.input == pytest.approx([-1], abs=1e-6)
    assert_same_plan(controller.solve([0.3, 0.1]), assert_exact(problem, [0.3, 0.1]), within=1e-9)


def test_it_brakes_even_when_the_cost_pulls_the_other_way():
    problem = double_integrator(state=WALL, Q=1e4, state_reference=[5, 0])
    assert assert_least_violation(problem, [2.0, 0.0]).input == pytest.approx([-1], abs=1e-6)


def test_the_other_axis_is_still_controlled():
    problem = point_in_a_plane(state=Limits(max=[0.5, INF, 0.5, INF]))
    solution = assert_least_violation(problem, [2.0, 0.0, 0.2, -0.1])
    alone = ExactSolver(double_integrator(state=WALL)).solve([0.2, -0.1])
    np.testing.assert_allclose(solution.inputs[:, 1:], alone.inputs, atol=1e-4)


def test_rate_limits_hold_before_state_limits():
    problem = double_integrator(state=WALL, input_rate=Limits(-2, 2))
    solution = assert_least_violation(problem, [2.0, 0.0], previous_input=[0.5])
    np.testing.assert_allclose(solution.inputs[:4, 0], [0.3, 0.1, -0.1, -0.3], atol=1e-5)
    assert np.abs(np.diff(solution.inputs[:, 0])).max() <= 0.2 + 1e-12


def test_input_limits_hold_before_rate_limits():
    lowest = np.append(0.0, np.full(19, 0.9))[:, None]
    problem = double_integrator(input=Limits(lowest, 1), input_rate=Limits(-1, 1))
    solution = controller_for(problem).solve([0.0, 0.0])
    assert solution.status == "infeasible"
    assert (solution.inputs >= lowest).all()
    assert solution.inputs[1] == pytest.approx([0.9], abs=1e-5)


@pytest.mark.parametrize(
    ("changes", "state"),
    [
        ({"state": WALL}, [0.0, 2.0]),
        ({"state": Limits([-0.5, -0.2], [0.5, 0.2])}, [2.0, 0.0]),
        ({"state": WALL, "constraints": [LinearConstraint("far", [1, 0], min=1.0)]}, [0.0, 0.0]),
        ({"constraints": [LinearConstraint("push", D=[1], min=2.0)]}, [0.0, 0.0]),
        ({"constraints": [LinearConstraint("nothing", [0, 0], min=1.0)]}, [1.0, 0.0]),
        ({"state": Limits([-INF, -0.1], [0.5, 0.1], penalty=[INF, 100])}, [1.0, 0.0]),
        ({"state": Limits(max=[500, INF]), "A": [[1, 100], [0, 1]], "B": [5, 0.1]}, [2e3, 0.0]),
    ],
    ids=["too fast", "at odds", "crossed", "past the input", "zero row", "soft gives way", "units"],
)
def test_the_sum_of_violations_is_the_least_possible(changes, state):
    assert_least_violation(double_integrator(**changes), state)


@pytest.mark.parametrize("seed", range(20))
def test_random_plants_far_past_hard_limits(seed):
    problem, start = random_problem(seed)
    reach = np.abs(start) / 10
    problem = replace(problem, state=Limits(-reach, reach))
    if ExactSolver(problem).least_violation(start) < 1e-3:
        assert_exact(problem, start, within=1e-3)
    else:
        assert_least_violation(problem, start, rel=1e-2)


def test_a_terminal_set_out_of_reach():
    problem = double_integrator(horizon=5, terminal=TerminalSet(level=0.01))
    solution = controller_for(problem).solve([5.0, 0.0])
    assert solution.status == "infeasible"
    np.testing.assert_allclose(solution.inputs, -1, atol=1e-4)


@pytest.mark.parametrize(("excess", "status"), [(-1e-3, "solved"), (1e-3, "infeasible")])
def test_the_verdict_is_right_on_both_sides_of_the_edge(excess, status):
    # Full braking stops a speed of 1 within 0.5.
    assert controller_for(double_integrator(state=WALL)).solve([excess, 1.0]).status == status


def test_a_loop_that_rides_a_hard_limit_is_never_infeasible():
    problem = double_integrator(state=Limits([-INF, -0.3], [0.5, 0.3]), state_reference=[3, 0])
    controller, state = controller_for(problem), np.array([-1.0, 0.0])
    for _ in range(120):
        solution = controller.solve(state)
        assert solution.status == "solved"
        state = problem.A @ state + problem.B @ solution.input
    assert state == pytest.approx([0.5, 0], abs=1e-3)


def test_a_state_a_hair_past_a_limit_that_no_input_reaches_in_time():
    problem = double_integrator(B=[0, 0.1], state=WALL)
    controller = controller_for(problem)
    assert controller.solve([0.5 + 1e-6, 0.0]).status == "solved"
    assert controller.solve([0.5 + 1e-2, 0.0]).status == "infeasible"


def test_with_input_limits_alone_nothing_is_infeasible():
    problem = double_integrator(A=1.3, B=1, horizon=50)
    solution = controller_for(problem).solve([10.0])
    assert solution.status == "solved"
    assert solution.input == pytest.approx([-1], abs=1e-6)
