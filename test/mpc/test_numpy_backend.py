"""What only the NumPy backend does, and how it ends a solve."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.mpc import (
    assert_exact,
    assert_safe_input,
    assert_same_plan,
    controller_for,
    double_integrator,
    point_in_a_plane,
)

from nama_ros import ConfigError, Controller, SetConstraint, TerminalSet
from nama_ros.sim.paper import aircraft
from nama_ros.solver import Ball, Box, Ellipsoid, SecondOrderCone

SPEED = np.eye(4)[[1, 3]]
START = [-1.0, 0, 0.7, 0.1]


def on_numpy(problem, **settings):
    return controller_for(problem, backend="numpy", **settings)


@pytest.mark.parametrize(
    "settings",
    [
        *({"direction": name} for name in ("lbfgs", "bfgs", "broyden")),
        {"method": "fast_ama"},
        {"method": "ama"},
        {"scaling": "none"},
        {"scaled_residual": True, "beta": 0.7, "tau_min": 0.1, "memory": 3, "direction": "lbfgs"},
    ],
    ids=str,
)
def test_each_setting_gives_the_exact_plan(settings):
    assert_exact(double_integrator(horizon=6), [1.0, 0], backend="numpy", **settings)


@pytest.mark.parametrize(
    "constraint",
    [
        SetConstraint("cone", SecondOrderCone(), D=np.eye(2)),
        SetConstraint("cone", SecondOrderCone(), SPEED, penalty=0.5, stages=[3, 20]),
        SetConstraint("box", Box(-0.2, 0.2), SPEED, penalty=1.0),
        SetConstraint("oval", Ellipsoid([[2, 1], [1, 3]], 0.05), SPEED, penalty=1.0),
    ],
    ids=["hard cone", "soft cone", "distance to a box", "distance to an ellipsoid"],
)
def test_sets_that_the_kernel_lacks(constraint):
    problem = point_in_a_plane(constraints=[constraint])
    assert_exact(problem, START, within=1e-3, backend="numpy")


def test_a_set_of_the_users_own():
    own, built_in = (
        point_in_a_plane(constraints=[SetConstraint("speed", shape, SPEED)])
        for shape in (SimpleNamespace(project=Ball(0.4).project), Ball(0.4))
    )
    assert_same_plan(on_numpy(own).solve(START), controller_for(built_in).solve(START))


def test_the_authors_own_iteration_counts():
    """Their code steps the reference at 39, and counts the last test as an iteration."""
    problem = aircraft.aircraft_problem()
    settings = replace(aircraft.PAPERS_CHOICE.settings(1000, "keep"), backend="numpy")
    controller, state, counts = Controller(problem, settings), np.zeros(4), []
    for step in range(80):
        solution = controller.solve(state, [0, 0, 0, 10.0 * (step < 39)])
        state = solution.states[1]
        counts.append(solution.iterations + 1)
    assert counts[0] == pytest.approx(53, abs=3)
    assert np.mean(counts[1:]) == pytest.approx(14.2, abs=0.5)
    assert max(counts[1:]) == pytest.approx(57, abs=5)


def test_warm_starts_and_reset():
    def second_solve(controller):
        first = controller.solve([3.0, 0])
        return controller.solve(first.states[1]).iterations

    shifted, cold = (on_numpy(double_integrator(), warm_start=mode) for mode in ("shift", "none"))
    iterations = second_solve(shifted)
    assert iterations < second_solve(cold)
    shifted.reset()
    assert shifted.solve([3.0, 0]).iterations == cold.solve([3.0, 0]).iterations


@pytest.mark.parametrize(
    ("settings", "status"),
    [({"max_iterations": 1}, "iteration_limit"), ({"deadline": 1e-9}, "deadline")],
)
def test_cut_short_it_keeps_the_last_plan_if_that_is_better(settings, status):
    problem = double_integrator(Q=100)
    controller = on_numpy(problem, **settings)
    first = controller.solve([3.0, 0])
    second = controller.solve(first.states[1])
    assert first.status == second.status == status
    assert_safe_input(problem, second)
    assert second.cost < first.cost
    assert_allclose(second.states[1:], second.states[:-1] @ problem.A.T + second.inputs @ problem.B.T)


@pytest.mark.parametrize("size", [1e100, 1e308])
def test_overflow_still_gives_a_safe_input_and_is_forgotten(size):
    problem = double_integrator()
    controller = on_numpy(problem, max_iterations=20)
    assert_safe_input(problem, controller.solve([size, -size]))
    assert_same_plan(controller.solve([1.0, 0]), controller_for(problem).solve([1.0, 0]))


def test_a_reference_that_overflows_the_terminal_set_gives_a_safe_input():
    problem = double_integrator(terminal=TerminalSet())
    solution = on_numpy(problem).solve([0.0, 0], [-1.7e308, 0])
    assert_safe_input(problem, solution)
    assert solution.status != "solved"


def test_a_full_matrix_that_would_not_fit_is_refused():
    with pytest.raises(ConfigError, match=r"solver\.direction"):
        on_numpy(point_in_a_plane(horizon=5001), direction="bfgs")
