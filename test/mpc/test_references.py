"""What is tracked: previews, outputs, steady inputs, disturbances and angles."""

import numpy as np
import pytest
from support.mpc import INF, assert_exact, assert_same_plan, controller_for, double_integrator, settle

from benchmarks.exact import ExactSolver
from nama_ros.mpc import Limits, TerminalSet

REST = [0.0, 0.0]
STEP_AHEAD = np.array([[0.0, 0.0]] * 8 + [[1.0, 0.0]])


def spring(**changes):
    """It takes an input of 0.5 to hold a position of 1."""
    return double_integrator(**{"A": [[1, 0.1], [-0.05, 0.95]], "B": [0, 0.1]} | changes)


def heading(period=360.0, **changes):
    fields = {"A": 1, "B": 0.1, "input": Limits(-90, 90), "angle_periods": period}
    return double_integrator(**fields | changes)


@pytest.mark.parametrize("rows", [2, 9, 21, 40])
@pytest.mark.parametrize(
    "changes", [{}, {"R_delta": 1.0}, {"terminal": TerminalSet(level=0.1)}], ids=str
)
def test_a_preview_of_any_length(changes, rows):
    times = 0.1 * np.arange(rows)
    preview = 0.5 * np.column_stack([np.sin(times), np.cos(times)])
    assert_exact(double_integrator(**changes), REST, preview)


def test_a_preview_moves_the_plant_before_the_step_comes():
    assert assert_exact(double_integrator(), REST, STEP_AHEAD).input[0] > 0.1


def test_none_is_the_configured_reference_and_not_the_last_one():
    problem = double_integrator(state_reference=[-0.2, 0])
    controller = controller_for(problem)
    controller.solve(REST, STEP_AHEAD)
    assert_same_plan(controller.solve(REST), ExactSolver(problem).solve(REST))


def test_a_reference_changed_in_place_is_noticed():
    problem, reference = double_integrator(), np.array([0.2, 0.0])
    controller = controller_for(problem)
    controller.solve(REST, reference)
    reference[0] = -0.2
    assert_same_plan(controller.solve(REST, reference), ExactSolver(problem).solve(REST, reference))


def test_an_input_reference_with_a_preview():
    problem, inputs = spring(R_delta=0.5), np.linspace(0, 0.5, 6)[:, None]
    solution = controller_for(problem).solve(REST, [1, 0], input_reference=inputs)
    assert_same_plan(solution, ExactSolver(problem).solve(REST, [1, 0], input_reference=inputs))


def test_the_automatic_level_follows_the_reference():
    problem = double_integrator(state=Limits(max=[1, INF]), terminal=TerminalSet(), QN=0, R=10)
    assert_exact(problem, [0.3, 0.0], [0.9, 0.0])


@pytest.mark.parametrize(("c", "holding"), [(0.0, 0.5), ([0, 0.02], 0.3)])
def test_the_steady_input_removes_the_offset(c, holding):
    problem = spring(c=c, R=5, state_reference=[1, 0], input_reference="steady")
    assert_exact(problem, REST)
    state, command = settle(controller_for(problem), REST)
    assert [*state, *command] == pytest.approx([1, 0, holding], abs=1e-4)
    assert settle(controller_for(spring(c=c, R=5, state_reference=[1, 0])), REST)[0][0] < 0.9


@pytest.mark.parametrize("configured", [True, False])
def test_an_output_reference_is_reached(configured):
    wanted = {"output_reference": [3.0]}
    problem = spring(Q=0, C=[2, 1], Qy=5, input_reference="steady", **(wanted if configured else {}))
    arguments = {} if configured else wanted
    same = ExactSolver(spring(Q=0, C=[2, 1], Qy=5, input_reference=0.75)).solve(REST, [1.5, 0])
    assert_same_plan(controller_for(problem).solve(REST, **arguments), same)
    assert problem.C @ settle(controller_for(problem), REST, **arguments)[0] == pytest.approx(
        [3], abs=1e-4
    )


def test_a_known_disturbance_leaves_no_offset():
    problem, push = spring(state_reference=[1, 0], input_reference="steady"), np.array([0, -0.03])
    state, command = settle(controller_for(problem), REST, push=push, disturbance=push)
    assert [*state, *command] == pytest.approx([1, 0, 0.8], abs=1e-4)
    assert settle(controller_for(problem), REST, push=push)[0][0] < 0.95


def test_a_disturbance_lasts_for_one_solve():
    problem = spring()
    controller = controller_for(problem)
    controller.solve(REST, disturbance=[0, 0.05])
    assert_same_plan(controller.solve([0.1, 0]), ExactSolver(problem).solve([0.1, 0]))


@pytest.mark.parametrize("degree", [1.0, np.pi / 180], ids=["degrees", "radians"])
def test_a_heading_of_1_and_then_359_degrees_gets_a_small_correction(degree):
    controller = controller_for(heading(360 * degree))
    right, left = (controller.solve([angle * degree]).input[0] for angle in (1, 359))
    assert 0 < left < 5 * degree
    assert right == pytest.approx(-left)


@pytest.mark.parametrize(("angle", "target", "error"), [(350, 10, -20), (10, 350, 20), (-725, 0, -5)])
def test_an_angle_takes_the_short_way_to_its_reference(angle, target, error):
    solution = controller_for(heading()).solve([angle], [target])
    unwrapped = ExactSolver(heading(0)).solve([error])
    np.testing.assert_allclose(solution.inputs, unwrapped.inputs, atol=1e-4)


def test_a_preview_may_cross_the_wrap():
    angles = 350.0 + 2 * np.arange(21)[:, None]
    solution = controller_for(heading()).solve([350], angles % 360)
    np.testing.assert_allclose(
        solution.inputs, ExactSolver(heading(0)).solve([350], angles).inputs, atol=1e-4
    )


def test_only_angles_are_wrapped_and_the_callers_state_is_left_alone():
    state = np.array([361.0, 400.0])
    solution = controller_for(double_integrator(angle_periods=[360, 0])).solve(state)
    assert solution.states[0] == pytest.approx([1, 400])
    assert state.tolist() == [361, 400]
