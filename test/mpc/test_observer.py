"""The observer alone, and offset-free tracking with it."""

import math
from dataclasses import replace

import numpy as np
import pytest

from nama_ros.mpc import ConfigError, Controller, Limits, Problem, SolverSettings
from nama_ros.mpc.estimation.kalman import ObserverSettings
from nama_ros.mpc.estimation.observer import Observer

A, B = np.array([[1, 0.1], [0, 1]]), np.array([[0.005], [0.1]])
CART = Problem(A, B, 20, Q=[1, 0.1], R=0.1, C=[1, 0], input=Limits(-1, 1), state_reference=[1, 0])
SPRING = replace(CART, A=[[0.995, 0.097], [-0.097, 0.946]], input=Limits(-3, 3))
UNSTABLE = replace(CART, A=[[1.01, 0.1], [0.2, 1.01]], input=Limits(-9, 9))


def in_units(problem, states, inputs):
    """The same plant, with each state and the input multiplied by a factor."""
    states = np.array(states)
    return replace(
        problem,
        A=problem.A * states[:, None] / states,
        B=problem.B * states[:, None] / inputs,
        C=problem.C / states,
        Q=problem.Q / np.outer(states, states),
        R=problem.R / inputs**2,
        input=Limits(problem.input.min * inputs, problem.input.max * inputs),
        state_reference=problem.state_reference * states,
    )


def outputs_in_closed_loop(problem, settings, gain, push, steps=200):
    controller = Controller(
        replace(problem, input_reference="steady"), SolverSettings(deadline=math.inf)
    )
    observer = settings and Observer(problem, settings)
    state, outputs = np.zeros(problem.nx), []
    for _ in range(steps):
        estimate, disturbance = state, None
        if observer:
            measured = problem.C @ state if settings.measure == "output" else state
            estimate, disturbance = observer.correct(measured)
        command = controller.solve(estimate, disturbance=disturbance).input
        if observer:
            observer.predict(command)
        state = problem.A @ state + problem.B @ (gain * command + push)
        outputs.append((problem.C @ state)[0])
    return np.array(outputs)


@pytest.mark.parametrize("gain", [0.8, 1.2])
@pytest.mark.parametrize("problem", [CART, SPRING, UNSTABLE], ids=["cart", "spring", "unstable"])
def test_only_offset_free_tracking_reaches_the_reference(problem, gain):
    assert abs(outputs_in_closed_loop(problem, None, gain, 0.6)[-1] - 1) > 0.02
    for measure in ("state", "output"):
        outputs = outputs_in_closed_loop(problem, ObserverSettings(measure=measure), gain, 0.6)
        assert outputs[-10:] == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("kind", ["input", "output"])
def test_other_disturbance_models_remove_the_offset_too(kind):
    settings = ObserverSettings(measure="output", disturbance=kind)
    assert outputs_in_closed_loop(SPRING, settings, 1.2, 0.4, 400)[-1] == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("measure", ["state", "output"])
def test_the_defaults_do_not_depend_on_units(measure):
    settings = ObserverSettings(measure=measure)
    plain = outputs_in_closed_loop(SPRING, settings, 1.2, 0.4, 40)
    odd = outputs_in_closed_loop(in_units(SPRING, [1e-3, 1e3], 50), settings, 1.2, 0.4 * 50, 40)
    assert odd == pytest.approx(plain, abs=1e-5)


def test_it_converges_to_the_textbook_filter():
    process, sensor = np.array([0.02, 0.3]), 0.1
    observer = Observer(CART, ObserverSettings(True, "output", "none", process, sensor))
    state, P, C = np.zeros(2), np.eye(2), CART.C
    for measured in np.random.default_rng(0).normal(size=(150, 1)):
        gain = P @ C.T / (C @ P @ C.T + sensor**2)
        state = state + gain @ (measured - C @ state)
        estimate, disturbance = observer.correct(measured)
        last, state = state, A @ state + B @ [0.5]
        P = A @ (P - gain @ C @ P) @ A.T + np.diag(process**2)
        observer.predict([0.5])
    assert estimate == pytest.approx(last, abs=1e-8) and disturbance is None


def test_it_starts_from_the_first_measurement():
    state, disturbance = Observer(CART).correct([50, -3])
    assert state == pytest.approx([50, -3]) and not disturbance.any()
    mixed = replace(CART, C=[1, 2])
    state, disturbance = Observer(mixed, ObserverSettings(measure="output")).correct([50])
    assert state == pytest.approx([50, 0], abs=1e-9) and not disturbance.any()


@pytest.mark.parametrize(("measure", "rest"), [("state", [0]), ("output", [])])
def test_an_angle_that_wraps_is_a_small_surprise(measure, rest):
    estimates = []
    for problem, second in ((replace(CART, angle_periods=[360, 0]), 359), (CART, -1)):
        observer = Observer(problem, ObserverSettings(measure=measure))
        observer.correct([1, *rest])
        observer.predict([0])
        estimates.append(np.concatenate(observer.correct([second, *rest])))
    assert estimates[0] == pytest.approx(estimates[1])


def test_bad_measurements_do_no_lasting_harm():
    observer = Observer(CART)
    observer.correct([1, 0])
    for bad in ([math.nan, 0], [1]):
        with pytest.raises(ValueError, match="measurement"):
            observer.correct(bad)
    for huge in (1e200, 1.7e308):
        assert np.isfinite(observer.correct([huge, 0])).all()
        observer.predict([0])
    assert np.concatenate(observer.correct([1, 0])) == pytest.approx([1, 0, 0, 0])


def test_a_retuned_observer_continues_and_a_reset_one_forgets():
    old, new = Observer(CART), Observer(replace(CART, input=Limits(-7, 7)))
    for _ in range(200):  # at rest in spite of an input, so a disturbance cancels it
        old.correct([1, 0])
        old.predict([0.5])
    new.continue_from(old)
    assert new.correct([1, 0])[1] == pytest.approx(-0.5 * B[:, 0])
    new.reset()
    assert not new.correct([1, 0])[1].any()


@pytest.mark.parametrize(
    ("changes", "settings", "message"),
    [
        ({"C": [0, 1]}, {}, "observer.measure: .*not detectable.*x0"),
        ({"C": None, "Qy": 0, "output_names": ()}, {}, "observer.measure: .*model.C"),
        ({}, {"disturbance": "output"}, "observer.disturbance: .*0 of its 1"),
        ({}, {"disturbance": "state"}, "observer.disturbance: .*1 of its 2"),
        ({}, {"process_noise": [1, 2, 3]}, "observer.process_noise: .*2 values"),
        ({}, {"measurement_noise": -1}, "observer.measurement_noise: .*negative"),
    ],
)
def test_refusals(changes, settings, message):
    with pytest.raises(ConfigError, match=message):
        Observer(replace(CART, **changes), ObserverSettings(measure="output", **settings))


def test_random_plants_in_odd_units_are_estimated_without_offset():
    rng = np.random.default_rng(1)
    for _ in range(12):
        nx, nu = rng.integers(2, 8), rng.integers(1, 3)
        dynamics, units = rng.normal(size=(nx, nx)), 10 ** rng.uniform(-2, 2, nx)
        dynamics *= 0.9 / np.abs(np.linalg.eigvals(dynamics)).max()
        C = rng.normal(size=(rng.integers(1, nx + 1), nx)) / units
        inputs = rng.normal(size=(nx, nu)) * units[:, None]
        problem = Problem(dynamics * units[:, None] / units, inputs, 5, Q=1, R=1, C=C)
        observer = Observer(problem, ObserverSettings(measure="output"))
        measured = rng.normal(size=len(C))
        for _ in range(400):
            _, disturbance = observer.correct(measured)
            observer.predict(np.ones(nu))
        rest = np.linalg.solve(np.eye(nx) - problem.A, inputs.sum(axis=1) + disturbance)
        assert C @ rest == pytest.approx(measured, abs=1e-3)
