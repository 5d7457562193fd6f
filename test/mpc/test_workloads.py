"""With default settings, the controller gives the exact answer on every workload."""

import numpy as np
import pytest
from support.mpc import controller_for

from benchmarks import workloads
from benchmarks.accuracy import compare
from benchmarks.exact import ExactSolver
from benchmarks.random_problems import random_problem

# `python -m benchmarks.race` checks every size and start, and `benchmarks.random_plants` every seed.
MASSES = [(8, 10), (8, 30), (8, 50), (16, 10)]
RANDOM_SEEDS = range(40)


@pytest.fixture(scope="module")
def aircraft():
    return workloads.aircraft()


def test_aircraft_inputs_are_exact_and_take_few_iterations(aircraft):
    result = compare(aircraft, accuracy=1e-4)
    assert result.faults == []
    assert np.mean(result.iterations) <= 4
    assert max(result.iterations) <= 35


def test_aircraft_in_its_own_closed_loop_meets_the_known_values(aircraft):
    problem = aircraft.problem
    controller, states, inputs = controller_for(problem), [np.zeros(4)], []
    for step in aircraft.steps:
        inputs.append(controller.solve(states[-1], step.reference).input)
        states.append(problem.A @ states[-1] + problem.B @ inputs[-1])
    assert controller.backend == "kernel"
    np.testing.assert_allclose(inputs[:2], [[-25, 25], [15.01575, 25]], atol=1e-3)
    np.testing.assert_allclose(states[10], [-207.3488, 0.5, 6.74967, 3.77869], rtol=1e-4)
    np.testing.assert_allclose(
        states[39], [-872.1318, 0.35561, -0.07734, 9.61615], rtol=1e-4, atol=1e-4
    )


@pytest.mark.parametrize(
    "settings",
    [
        {"direction": "lbfgs"},
        {"warm_start": "keep"},
        {"warm_start": "none"},
        {"scaled_residual": True},
        {"method": "fast_ama", "max_iterations": 100_000},
    ],
    ids=str,
)
def test_aircraft_under_other_settings(aircraft, settings):
    assert compare(aircraft, **settings).faults == []


def test_falling_back_to_ama_at_every_refused_step_is_slower_but_still_exact(aircraft):
    searching, falling_back = (
        compare(aircraft, direction="lbfgs", tau_min=tau_min, max_iterations=100_000)
        for tau_min in (1e-3, 1)
    )
    assert falling_back.faults == []
    assert sum(falling_back.iterations) > sum(searching.iterations)


def test_the_shifted_warm_start_saves_iterations(aircraft):
    shifted, cold = (sum(compare(aircraft, warm_start=each).iterations) for each in ("shift", "none"))
    assert shifted < cold / 1.5


@pytest.mark.parametrize("ellipsoid", [False, True], ids=["boxes", "ellipsoid"])
@pytest.mark.parametrize(("actuators", "horizon"), MASSES)
def test_masses_from_near_the_edge_of_feasibility(actuators, horizon, ellipsoid):
    workload = workloads.masses(actuators, horizon, ellipsoid, starts=2 if horizon == 10 else 1)
    for step in workload.steps:
        solution = controller_for(workload.problem).solve(step.state)
        assert solution.status == "solved"
        np.testing.assert_allclose(solution.inputs, step.inputs, atol=1e-3, rtol=0)


@pytest.mark.parametrize("ellipsoid", [False, True], ids=["boxes", "ellipsoid"])
def test_masses_past_the_edge_are_infeasible(ellipsoid):
    workload = workloads.masses(8, 10, ellipsoid, starts=1)
    state = 1.05 / workloads.SHARE_OF_EDGE * workload.steps[0].state
    assert controller_for(workload.problem).solve(state).status == "infeasible"


@pytest.mark.parametrize("path", workloads.shared_files(), ids=lambda path: path.stem)
def test_other_peoples_plants(path):
    assert compare(workloads.from_file(path)).faults == []


@pytest.mark.parametrize("seed", RANDOM_SEEDS)
def test_random_plants(seed):
    assert compare(workloads.random_plant(seed)).faults == []


@pytest.mark.parametrize("seed", RANDOM_SEEDS[:10])
def test_random_plants_when_the_state_and_the_reference_jump(seed):
    problem, start = random_problem(seed)
    rng, exact, steps = np.random.default_rng(seed), ExactSolver(problem), []
    for _ in range(5):
        state, *preview = start * rng.normal(scale=0.5, size=(4, problem.nx))
        previous = 1.5 * rng.uniform(problem.input.min, problem.input.max)
        steps.append(
            workloads.Step(state, preview, previous, exact.solve(state, preview, previous).inputs)
        )
    assert compare(workloads.Workload(f"jumps_{seed}", problem, steps)).faults == []
