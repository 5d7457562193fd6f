"""The promises of `Controller` and `Solution`."""

import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support.mpc import (
    INF,
    assert_same_plan,
    bits,
    controller_for,
    double_integrator,
    point_in_a_plane,
)

from benchmarks import workloads
from benchmarks.exact import ExactSolver
from nama_ros.mpc import ConfigError, Limits, LinearConstraint, Status

START = [2.0, 0.0]
PROBLEM = double_integrator(R_delta=0.5, state=Limits([-INF, -0.5]))


def test_a_solution_has_the_plan_and_its_figures():
    solution = controller_for(PROBLEM).solve(START)
    assert (solution.input.shape, solution.inputs.shape, solution.states.shape) == (
        (1,),
        (20, 1),
        (21, 2),
    )
    assert solution.input == solution.inputs[0]
    assert solution.states[0].tolist() == START
    assert solution.status is Status.SOLVED
    assert f"{solution.status}" == str(solution.status) == "solved"
    assert 0 <= solution.residual <= 1e-6
    assert solution.solve_time > 0
    assert 0 < solution.iterations <= min(solution.x_updates, solution.z_updates)


def test_a_later_solve_does_not_change_a_solution():
    controller = controller_for(PROBLEM)
    solution = controller.solve(START)
    before = bits(solution)
    controller.solve([-1.0, 0.3])
    controller.reset()
    del controller
    assert bits(solution) == before


def test_changing_a_solution_does_not_change_the_controller():
    controller, twin = controller_for(PROBLEM), controller_for(PROBLEM)
    twin.solve(START)
    command = controller.solve(START).input
    if command.flags.writeable:
        command[:] = 0.9
    assert bits(controller.solve(START)) == bits(twin.solve(START))


def test_the_previous_input_is_zero_at_first_and_then_the_last_one_returned():
    controller, exact = controller_for(PROBLEM), ExactSolver(PROBLEM)
    first = controller.solve([0.3, 0])
    assert_same_plan(first, exact.solve([0.3, 0], previous_input=[0]))
    assert_same_plan(controller.solve([0.3, 0]), exact.solve([0.3, 0], previous_input=first.input))


def test_reset_is_as_if_newly_built():
    controller = controller_for(PROBLEM)
    controller.solve([-3.0, 0.0], [1, 0], disturbance=[0, 0.01])
    controller.reset()
    assert controller.active_limits() == []
    assert bits(controller.solve(START)) == bits(controller_for(PROBLEM).solve(START))


@pytest.mark.parametrize(
    "state",
    [
        (2, 0),
        np.array([2, 0]),
        np.array(START, np.float32),
        np.array(START, ">f8"),
        np.array([[2.0], [0.0]]),
        np.array([2.0, 9.0, 0.0])[::2],
        np.frombuffer(np.array(START).tobytes()),
    ],
    ids=["tuple", "integers", "single", "big-endian", "column", "strided", "read-only"],
)
def test_a_state_may_come_in_any_ordinary_form(state):
    assert bits(controller_for(PROBLEM).solve(state)) == bits(controller_for(PROBLEM).solve(START))


BAD_ARGUMENTS = [
    ("state", np.array([np.nan, 0])),
    ("state", [0, INF]),
    ("state", np.zeros(3)),
    ("state", np.zeros((2, 2))),
    ("state", []),
    ("state", None),
    ("state", "12"),
    ("state", [1j, 0]),
    ("state", [[1], [1, 2]]),
    ("reference", [np.nan, 0]),
    ("reference", [[0, 0], [-INF, 0]]),
    ("reference", [1, 2, 3]),
    ("reference", np.zeros((0, 2))),
    ("previous_input", np.array([np.nan])),
    ("previous_input", np.zeros(2)),
    ("input_reference", [INF]),
    ("output_reference", [1.0]),
    ("disturbance", [np.nan, 0]),
    ("disturbance", [1.0, 2.0, 3.0]),
]


@pytest.mark.parametrize(("name", "value"), BAD_ARGUMENTS, ids=str)
def test_a_bad_argument_is_named_and_leaves_the_controller_as_it_was(name, value):
    controller, twin = controller_for(PROBLEM), controller_for(PROBLEM)
    controller.solve(START)
    twin.solve(START)
    with pytest.raises(ValueError, match=name):
        controller.solve(**{"state": [1.0, 0.0], "reference": [5.0, 0.0], name: value})
    assert bits(controller.solve([1.9, -0.1])) == bits(twin.solve([1.9, -0.1]))


@pytest.mark.parametrize(
    "changes",
    [
        {"A": [[1, 0.1], [-0.01, 1]], "c": [0, 0.01]},
        {"Q": [3, 1]},
        {"input": Limits(-0.5, 0.5)},
        {"state": Limits()},
        {"constraints": [LinearConstraint("torque", [1, 2], [0.5], min=1.0)]},
        {"horizon": 7},
        {"horizon": 40},
        {"R_delta": 0},
    ],
    ids=lambda changes: next(iter(changes)),
)
def test_after_an_update_it_solves_the_new_problem_from_the_last_input(changes):
    controller, changed = controller_for(PROBLEM), replace(PROBLEM, **changes)
    last = controller.solve(START).input
    controller.update(changed)
    assert controller.problem is changed
    assert_same_plan(controller.solve(START), ExactSolver(changed).solve(START, previous_input=last))


def test_an_update_keeps_the_warm_start():
    workload = workloads.masses(8, 10, ellipsoid=False, starts=1)
    retuned = replace(workload.problem, R=1.02)
    controller = controller_for(
        workload.problem, method="fast_ama", warm_start="keep", tolerance=1e-3
    )
    state = workload.steps[0].state
    controller.solve(state)
    controller.update(retuned)
    warm = controller.solve(state)
    controller.reset()
    cold = controller.solve(state)
    assert warm.status == cold.status == "solved"
    assert warm.iterations < cold.iterations / 2


def test_a_successor_needs_no_iterations_where_its_predecessor_left_off():
    first, second = (controller_for(double_integrator(), warm_start="keep") for _ in range(2))
    cold = first.solve(START)
    second.continue_from(first)
    assert second.solve(START).iterations == first.solve(START).iterations < cold.iterations


def test_an_update_of_the_settings():
    controller = controller_for(PROBLEM)
    controller.update(settings=replace(controller.settings, method="ama", max_iterations=1))
    assert controller.solve(START).status == "iteration_limit"


def test_a_refused_update_changes_nothing():
    controller, twin = controller_for(PROBLEM), controller_for(PROBLEM)
    controller.solve(START)
    twin.solve(START)
    with pytest.raises(ConfigError):
        controller.update(double_integrator(B=[0, 0]))
    assert controller.problem is PROBLEM
    assert bits(controller.solve(START)) == bits(twin.solve(START))


def test_active_limits_are_named():
    names = {"state_names": ["x", "vx", "y", "vy"], "input_names": ["ax", "ay"]}
    controller = controller_for(point_in_a_plane(state=Limits([-INF, -0.5, -INF, -0.5]), **names))
    controller.solve([2.0, 0.0, 0.01, 0.0])
    assert sorted(controller.active_limits()) == ["input.ax", "state.vx"]
    controller.solve([0.01, 0.0, 0.01, 0.0])
    assert controller.active_limits() == []


def test_controllers_in_different_threads_do_not_disturb_each_other():
    states = np.random.default_rng(0).uniform([-3, -0.4], [3, 0.4], (100, 2))

    def run(_):
        controller = controller_for(PROBLEM)
        return [bits(controller.solve(state)) for state in states]

    with ThreadPoolExecutor(3) as threads:
        assert list(threads.map(run, range(3))) == [run(0)] * 3


def test_the_code_in_the_manual(capsys):
    page = Path(__file__).parents[2] / "docs" / "python.md"
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)), names)
    assert "[-25.  25.]" in capsys.readouterr().out
    assert names["solution"].input == pytest.approx([0.8])
