"""The compiled kernel and the NumPy library give the same answers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.mpc import INF, controller_for, double_integrator, point_in_a_plane

from benchmarks.random_problems import random_problem
from benchmarks.workloads import shared_files
from nama_ros import ConfigError, Limits, LinearConstraint, SetConstraint, TerminalSet, load_config
from nama_ros.solver import Ball

WALL = Limits(max=[0.5, INF])
SPEED = np.eye(4)[[1, 3]]
RAMP = np.linspace(1, 0.5, 20)[:, None]
FEATURES = {
    "no limits": {"input": Limits()},
    "soft state": {"state": Limits(-0.5, 0.5, penalty=20)},
    "rates": {"R": 0, "R_delta": 1, "input_rate": Limits(-3, 3)},
    "soft rates": {"input_rate": Limits(-1, 1, penalty=0.05)},
    "mixed row": {"constraints": [LinearConstraint("mix", [0, 1, 0, 1], [1, 0], max=0.6)]},
    "time-varying": {"Q": RAMP[..., None] * np.eye(4), "c": RAMP * [0, 0.01, 0, 0]},
    "terminal set": {"terminal": TerminalSet(level=0.2), "state_reference": [0.1, 0, 0, 0]},
    "soft terminal set": {"terminal": TerminalSet(level=1e-3, penalty=0.5)},
    "balls": {"constraints": [SetConstraint("speed", Ball(0.4), SPEED)]},
    "soft balls": {"constraints": [SetConstraint("speed", Ball(0.2), SPEED, penalty=1.0)]},
}


def both(problem, **settings):
    controllers = [controller_for(problem, backend=name, **settings) for name in ("kernel", "numpy")]
    assert [controller.backend for controller in controllers] == ["kernel", "numpy"]
    return controllers


def assert_loops_agree(problem, state, steps, status="solved", within=1e-3, **arguments):
    kernel, numpy = both(problem)
    for _ in range(steps):
        one, other = kernel.solve(state, **arguments), numpy.solve(state, **arguments)
        assert one.status == other.status == status
        size = np.abs(one.inputs).max(axis=0) + 1e-3
        assert_allclose(other.inputs / size, one.inputs / size, atol=within)
        assert other.cost == pytest.approx(one.cost, rel=within / 10, abs=1e-6)
        state = one.states[1]
    return kernel, numpy


@pytest.mark.parametrize("changes", FEATURES.values(), ids=FEATURES)
def test_each_feature(changes):
    kernel, numpy = assert_loops_agree(point_in_a_plane(**changes), [-1.0, 0, 0.7, 0.1], 3)
    assert kernel.active_limits() == numpy.active_limits()


def test_a_preview_and_a_disturbance():
    arguments = {"reference": RAMP[:8] * [1, 0], "disturbance": [0, 0.02]}
    assert_loops_agree(double_integrator(), [-1.0, 0], 3, **arguments)


@pytest.mark.parametrize("seed", range(1, 9))
def test_random_plants(seed):
    assert_loops_agree(*random_problem(seed), 1)


@pytest.mark.parametrize("path", shared_files(), ids=lambda path: path.stem)
def test_other_peoples_plants(path):
    config = load_config(path)
    assert_loops_agree(config.problem, config.simulation.initial_state, 3)


@pytest.mark.parametrize(
    "changes",
    [
        {"state": WALL},
        {"state": WALL, "B": [0, 0.1]},
        {"state": WALL, "input_rate": Limits(-2, 2)},
        {"horizon": 5, "terminal": TerminalSet(level=0.01)},
    ],
    ids=["past a wall", "a row that no input moves", "rate limits hold", "terminal set"],
)
def test_hard_limits_that_cannot_be_met(changes):
    assert_loops_agree(double_integrator(**changes), [2.0, 0], 2, "infeasible", 1e-2)


@pytest.mark.parametrize("backend", ["kernel", "numpy"])
def test_a_plant_that_cannot_be_held_gets_the_full_input_and_is_not_infeasible(backend):
    solution = controller_for(double_integrator(A=1.3, B=1, horizon=50), backend=backend).solve([10])
    assert solution.status != "infeasible"
    assert solution.input == pytest.approx([-1])


@pytest.mark.parametrize("scaling", ["jacobi", "none"])
@pytest.mark.parametrize("method", ["ama", "fast_ama", "nama"])
def test_the_papers_methods_take_the_same_steps(method, scaling):
    """Only the two estimates of the step size differ."""
    settings = {"method": method, "scaling": scaling, "direction": "lbfgs", "max_iterations": 6}
    one, other = (each.solve([3.0, 0]) for each in both(double_integrator(), **settings))
    assert one.status == other.status == "iteration_limit"
    assert one.iterations == other.iterations == 6
    assert other.residual == pytest.approx(one.residual, rel=0.02)


@pytest.mark.parametrize("backend", ["kernel", "numpy"])
def test_an_input_that_costs_nothing_is_refused(backend):
    with pytest.raises(ConfigError, match=r"cost\.R"):
        controller_for(double_integrator(B=[[0, 0], [0.1, 0.1]], R=0, QN=1), backend=backend)
