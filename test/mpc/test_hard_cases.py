"""Solves cut short, absurd states and degenerate limits all leave a good command."""

import numpy as np
import pytest
from support.mpc import (
    INF,
    assert_exact,
    assert_safe_input,
    assert_same_plan,
    bits,
    controller_for,
    double_integrator,
    point_in_a_plane,
)

from benchmarks import workloads
from benchmarks.exact import ExactSolver
from nama_ros.mpc import Limits, LinearConstraint, TerminalSet

PITCH_UP = [0, 0, 0, 10]
SPEED_LIMIT = Limits([-INF, -0.5], [INF, 0.5])
A_NANOSECOND = 1e-9


@pytest.mark.parametrize("method", ["nama", "fast_ama", "ama"])
def test_the_cap_stops_a_solve_and_easy_states_are_then_solved(method):
    problem = workloads.aircraft_problem()
    controller = controller_for(problem, method=method, max_iterations=3)
    stopped = controller.solve(np.zeros(4), PITCH_UP)
    assert (stopped.status, stopped.iterations) == ("iteration_limit", 3)
    assert stopped.residual > controller.settings.tolerance
    assert_safe_input(problem, stopped)
    for state in ([0, 0.01, 0, 0], [0, 0, 0, 0.01]):
        assert_same_plan(controller.solve(state), ExactSolver(problem).solve(state))


@pytest.mark.parametrize("method", ["nama", "fast_ama", "ama"])
def test_the_deadline_stops_a_solve_and_easy_states_are_then_solved(method):
    problem = workloads.aircraft_problem()
    controller = controller_for(problem, method=method, deadline=A_NANOSECOND)
    stopped = controller.solve(np.zeros(4), PITCH_UP)
    assert stopped.status == "deadline"
    assert_safe_input(problem, stopped)
    for state in ([0, 0.01, 0, 0], [0, 0, 0, 0.01]):
        assert_same_plan(controller.solve(state), ExactSolver(problem).solve(state))


def test_the_default_deadline_is_half_the_period():
    problem = double_integrator(dt=2 * A_NANOSECOND, state=SPEED_LIMIT)
    assert controller_for(problem, deadline=None).solve([5.0, 0.0]).status == "deadline"
    assert controller_for(problem).solve([5.0, 0.0]).status == "solved"


def test_solves_cut_short_go_on_from_their_progress():
    problem = workloads.aircraft_problem()
    controller = controller_for(problem, max_iterations=3, warm_start="keep")
    statuses = [controller.solve(np.zeros(4), PITCH_UP).status for _ in range(60)]
    assert (statuses[0], statuses[-1]) == ("iteration_limit", "solved")


def test_a_plan_cut_short_keeps_the_rate_limit_and_follows_the_model():
    problem = double_integrator(input_rate=Limits(-1, 1), state=SPEED_LIMIT)
    solution = controller_for(problem, max_iterations=1).solve([5.0, 0.0], previous_input=[0.5])
    assert solution.status == "iteration_limit"
    assert np.abs(np.diff(solution.inputs[:, 0], prepend=0.5)).max() <= 0.1 + 1e-12
    following = solution.states[:-1] @ problem.A.T + solution.inputs @ problem.B.T
    np.testing.assert_allclose(solution.states[1:], following, atol=1e-12)


@pytest.mark.parametrize("side", [1, -1])
def test_a_previous_input_outside_the_limits_is_clipped_first(side):
    problem = double_integrator(input_rate=Limits(-1, 1))
    solution = assert_exact(problem, [0.0, 0.0], previous_input=[1.5 * side])
    assert 0.9 - 1e-12 <= side * solution.input[0] <= 1


@pytest.mark.parametrize("size", [1e12, 1e100, 1e200, -1.7e308])
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"state": SPEED_LIMIT},
        {"state": Limits(-5, 5, penalty=100), "input_rate": Limits(-5, 5)},
        {"terminal": TerminalSet()},
    ],
    ids=["inputs", "hard", "soft and rate", "terminal"],
)
@pytest.mark.parametrize("argument", ["state", "reference"])
def test_an_absurd_value_gives_a_safe_input_and_does_no_harm(argument, changes, size):
    problem = double_integrator(**changes)
    controller = controller_for(problem)
    solution = controller.solve(**{"state": [0.0, 0.0], argument: [size, 0.0]})
    assert_safe_input(problem, solution)
    if solution.status == "solved":
        toward = np.sign(size) * (1 if argument == "reference" else -1)
        assert solution.input == pytest.approx(
            [toward * (0.5 if "input_rate" in changes else 1)], abs=1e-3
        )
    after = controller.solve([0.8, 0.0], previous_input=[0.0])
    assert_same_plan(after, ExactSolver(problem).solve([0.8, 0.0]))


def test_an_equilibrium_that_overflows_does_no_harm():
    controller = controller_for(problem := double_integrator(A=[[1, 3], [0, 1]]))
    assert_safe_input(problem, controller.solve([0, 0], [1.7e308, 1.7e308], disturbance=[0, 0]))
    for reference in [0.1, 0.0], [0.2, 0.0]:
        after = controller.solve([0.8, 0.0], reference, previous_input=[0.0])
        assert_same_plan(after, ExactSolver(problem).solve([0.8, 0.0], reference))


def test_an_absurd_state_with_no_limits_gives_a_finite_input():
    problem = double_integrator(input=Limits())
    assert_safe_input(problem, controller_for(problem).solve([1.7e308, 1.7e308]))


def speed_row(name, **limits):
    return LinearConstraint(name, [0, 1], **limits)


DEGENERATE = {
    "no limits": {"input": Limits()},
    "one-sided input": {"input": Limits(min=-0.5)},
    "one-sided state": {"state": Limits(min=[-INF, -0.4])},
    "zero row": {"constraints": [LinearConstraint("zero", [0, 0], min=-1, max=1)]},
    "zero row on its limit": {"constraints": [LinearConstraint("zero", [0, 0], max=0)]},
    "soft zero row, broken": {"constraints": [LinearConstraint("zero", [0, 0], min=1, penalty=3)]},
    "fixed input": {"input": Limits(0.25, 0.25)},
    "equality": {"constraints": [LinearConstraint("law", [0.3, 1], [1], min=0, max=0)]},
    "soft equality": {"constraints": [speed_row("cruise", min=-0.4, max=-0.4, penalty=5)]},
    "duplicate rows": {"state": SPEED_LIMIT, "constraints": [speed_row(n, min=-0.5) for n in "ab"]},
    "duplicate soft rows": {"constraints": [speed_row(n, min=-0.2, penalty=1) for n in "abc"]},
    "duplicate input limit": {"constraints": [LinearConstraint("again", D=[1e3], min=-1e3, max=1e3)]},
    "opposite rows": {"constraints": [speed_row("a", min=-0.05), speed_row("b", max=-0.05)]},
    "zero penalty": {"state": Limits(-0.1, 0.1, penalty=0)},
    "huge penalty": {"state": Limits([-INF, -0.5], [INF, 0.5], penalty=1e12)},
    "huge limits": {"state": Limits(-1e30, 1e30)},
    "one stage": {"horizon": 1, "state": SPEED_LIMIT},
    "no state cost": {"Q": 0, "QN": 0, "constraints": [speed_row("go", min=0.05)]},
    "an input that does nothing": {"B": [[0.005, 0], [0.1, 0]], "input_reference": [0, 3]},
}


@pytest.mark.parametrize("changes", DEGENERATE.values(), ids=DEGENERATE)
def test_degenerate_limits_give_the_exact_answer(changes):
    problem = double_integrator(**changes)
    solution = controller_for(problem).solve([2.0, 0.0])
    assert_same_plan(solution, ExactSolver(problem).solve([2.0, 0.0]))
    assert_safe_input(problem, solution)


@pytest.mark.parametrize("scale", [1e-8, 1e8])
def test_the_size_of_the_cost_changes_nothing(scale):
    plain = controller_for(double_integrator(state=SPEED_LIMIT)).solve([2.0, 0.0])
    scaled = double_integrator(state=SPEED_LIMIT, Q=scale, R=0.1 * scale)
    assert_same_plan(controller_for(scaled).solve([2.0, 0.0]), plain)


def test_the_same_states_twice_give_the_same_bits():
    problem = point_in_a_plane(input_rate=Limits(-4, 4), state=Limits(-1.5, 1.5))
    states = np.random.default_rng(0).uniform(-1.5, 1.5, (20, 4))
    first, second = controller_for(problem), controller_for(problem)
    run = [bits(first.solve(state)) for state in states]
    assert {figures[0] for *_, figures in run} == {"solved", "infeasible"}
    assert [bits(second.solve(state)) for state in states] == run
    first.reset()
    assert [bits(first.solve(state)) for state in states] == run
