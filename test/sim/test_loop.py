import numpy as np
import pytest
from support.scenarios import assert_exact_flight, changed

from benchmarks.exact import ExactSolver
from nama_ros.config import load_config
from nama_ros.mpc.errors import ConfigError
from nama_ros.sim.loop import simulate
from nama_ros.sim.quantities import quantities_of


@pytest.fixture(scope="module")
def flight():
    return simulate(changed("aircraft"))


def worst_violation(log, *kinds):
    return max(each.violation for each in quantities_of(log) if each.kind in kinds)


def test_the_aircraft_meets_its_exact_values(flight):
    assert [solve.status for solve in flight.solves] == ["solved"] * 80
    assert_exact_flight(flight.states, flight.inputs)


def test_each_aircraft_input_is_that_of_an_independent_solver(flight):
    exact = ExactSolver(flight.config.problem)
    for index, step in enumerate(flight.steps):
        reference = [0, 0, 0, 10 if index < 40 else 0]
        assert step.input == pytest.approx(exact.solve(step.state, reference).inputs[0], abs=50e-4)


def test_the_mass_chain_comes_to_rest():
    log = simulate(changed("mass_chain"))
    assert {solve.status for solve in log.solves} == {"solved"}
    assert np.abs(log.inputs).max() == 0.5
    assert np.abs(log.final_state).max() < 0.01


def test_the_joint_reaches_its_references_though_its_model_is_linear():
    log = simulate(changed("joint"))
    assert log.states[[124, -1]] == pytest.approx(np.array([[1.2, 0], [-0.5, 0]]), abs=2e-3)
    assert worst_violation(log, "input", "rate") < 1e-9


def test_the_base_changes_lane_while_its_heading_jumps_by_a_turn():
    log = simulate(changed("mobile_base"))
    heading = log.states[:, 1]
    assert np.abs(np.diff(heading)).max() > 6
    assert np.cos(heading).max() < -0.8
    assert log.final_state[[0, 2, 3]] == pytest.approx([0.8, 0.5, 0], abs=5e-3)


def test_a_delay_that_is_compensated_only_shifts_the_flight(flight):
    late = simulate(changed("aircraft", {"simulation.delay": 0.1, "control.actuation_delay": 0.1}))
    np.testing.assert_allclose(late.states[2:, 3], flight.states[:-2, 3], atol=1e-3)


def test_the_plan_stands_in_for_lost_states(flight):
    log = simulate(changed("aircraft", {"simulation.drop_rate": 0.2, "simulation.seed": 1}))
    assert 55 < len(log.solves) < 75
    assert np.abs(log.states[:, 3] - flight.states[:, 3]).max() < 1.5


def test_a_timer_solves_once_a_period():
    log = simulate(changed("joint", {"control.trigger": "timer"}))
    assert len(log.solves) == 250
    assert log.final_state[0] == pytest.approx(-0.5, abs=2e-3)


def test_outputs_alone_can_be_measured_and_scheduled():
    outputs = {
        "model.C": "1 0",
        "observer.measure": "output",
        "interface.state_fields": ["shoulder.position"],
        "interface.reference_kind": "output",
        "simulation.plant": "linear",
        "simulation.schedule": "0 0.7",
        "simulation.gain": 1.2,
        "simulation.disturbance": 0.3,
    }
    log = simulate(changed("joint", outputs))
    output = next(each for each in quantities_of(log) if each.kind == "output")
    assert (output.values[-1], output.reference[-1]) == pytest.approx((0.7, 0.7), abs=1e-3)


def test_a_run_stops_when_its_plant_diverges():
    runaway = {
        "model": {"dt": 1.0, "A": 1e3, "B": 1.0},
        "horizon": 2,
        "cost": {"Q": 1.0, "R": 1.0},
        "constraints": {"input": {"min": -1.0, "max": 1.0}},
        "simulation": {"initial_state": 10.0, "steps": 1000},
    }
    log = simulate(load_config(runaway))
    assert log.breakdown == "diverged"
    assert len(log.steps) < 40


def test_an_endless_run_is_refused():
    with pytest.raises(ConfigError, match=r"simulation\.steps"):
        simulate(changed("aircraft", {"simulation.steps": 0}))
