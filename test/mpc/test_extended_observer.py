"""The extended Kalman filter, against one written here, and in closed loop."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support.nonlinear_plants import DT, pendulum, swing, tank

from nama_ros.mpc import ConfigError, Controller, Limits, Problem, SolverSettings
from nama_ros.mpc.estimation.kalman import ObserverSettings
from nama_ros.mpc.estimation.observer import Observer

ROVER = Problem(
    equations="""px' = speed * cos(yaw); py' = speed * sin(yaw); yaw' = turn
    range = hypot(post - px, py); bearing = atan2(-py, post - px) - yaw; course = atan2(py, px)""",
    state_names=["px", "py", "yaw"],
    input_names=["speed", "turn"],
    signal_names=["post"],
    signals=5.0,
    output_names=["px", "py"],
    angle_periods=[0, 0, 2 * math.pi],
    dt=DT,
    horizon=10,
    Q=1,
    R=1,
    QN=1,
    input=Limits(-1, 1),
)
BY_OUTPUTS = ObserverSettings(measure="output")


def seen_by(*outputs, more=""):
    return pendulum({"model.output_names": list(outputs)}, more).problem


def slopes(function, at):
    return (
        np.array([function(at + step) - function(at - step) for step in 1e-6 * np.eye(len(at))]).T
        / 2e-6
    )


def runge_kutta(x, torque, steps=4):
    def slope(x):
        return np.array([x[1], torque - 4 * np.sin(x[0]) - 0.3 * x[1]])

    for h in [DT / steps] * steps:
        a = slope(x)
        b = slope(x + h / 2 * a)
        c = slope(x + h / 2 * b)
        x = x + h / 6 * (a + 2 * b + 2 * c + slope(x + h * c))
    return x


@pytest.mark.parametrize(("kind", "count"), [("none", 0), ("input", 1), ("state", 2)])
def test_it_is_the_textbook_filter_through_lost_measurements(kind, count):
    changes = {"model.output_names": ["side", "load"], "model.signal_names": ["tilt"]}
    problem = pendulum(
        changes, "side = sin(angle + tilt); load = rate + 0.1 * rate^3 + torque"
    ).problem
    process, sensor, wander = np.array([0.01, 0.05]), np.array([0.02, 0.1]), 0.03
    observer = Observer(problem, ObserverSettings(True, "output", kind, process, sensor, wander))

    def step(z, torque):
        after = runge_kutta(z[:2], torque + (z[2] if kind == "input" else 0))
        return np.r_[after + (z[2:] if kind == "state" else 0), z[2:]]

    def outputs(z, torque, tilt):
        return np.array([np.sin(z[0] + tilt), z[1] + 0.1 * z[1] ** 3 + torque])

    rng, state, torque = np.random.default_rng(0), np.array([0.5, 0.0]), 0.0
    z, P = np.r_[state, np.zeros(count)], 0.01 * np.eye(2 + count)
    for k in range(250):
        tilt = 0.2 * math.sin(k / 9)
        if k % 7 != 3:
            measured = outputs(state, torque, tilt) + sensor * rng.normal(size=2)
            H = slopes(lambda at, u=torque, s=tilt: outputs(at, u, s), z)
            gain = P @ H.T @ np.linalg.inv(H @ P @ H.T + np.diag(sensor**2))
            z, P = z + gain @ (measured - outputs(z, torque, tilt)), P - gain @ H @ P
            estimate, push = observer.correct(measured, [torque], [tilt])
            if k > 220:  # the two have forgotten their different starts
                assert estimate == pytest.approx(z[:2], abs=1e-6)
                wanted = step(z, torque)[:2] - runge_kutta(z[:2], torque)
                assert push == (pytest.approx(wanted, abs=1e-6) if count else None)
        torque = 1.5 * math.sin(k / 8)
        state, F = runge_kutta(state, torque + 0.3), slopes(lambda at, u=torque: step(at, u), z)
        z, P = step(z, torque), F @ P @ F.T + np.diag(np.r_[process, [wander] * count] ** 2)
        observer.predict([torque], [tilt])


def last_angles(problem, settings, gravity):
    controller = Controller(problem, SolverSettings(deadline=math.inf))
    observer = settings and Observer(problem, settings)
    state, angles = np.zeros(2), []
    for _ in range(250):
        estimate, push = state, None
        if observer:
            measured = np.sin(state[:1]) if settings.measure == "output" else state
            estimate, push = observer.correct(measured)
        command = controller.solve(estimate, disturbance=push).input
        if observer:
            observer.predict(command)
        state = runge_kutta(state, command[0] + (4 - gravity) * np.sin(state[0]), steps=1)
        angles.append(state[0])
    return np.array(angles[-10:])


@pytest.mark.parametrize("gravity", [3.0, 5.5])
def test_a_wrong_constant_leaves_no_offset(gravity):
    problem = seen_by("side", more="side = sin(angle)")
    assert abs(last_angles(problem, None, gravity)[-1] - 1) > 0.05
    for settings in ObserverSettings(), BY_OUTPUTS, replace(BY_OUTPUTS, disturbance="input"):
        assert last_angles(problem, settings, gravity) == pytest.approx(1, abs=1e-4)


def test_a_models_error_in_fast_motion_is_not_taken_for_a_disturbance():
    def learnt(state, torque):
        """As a part of a step's error, which is the same in both."""
        observer = Observer(pendulum().problem)
        for _ in range(12):
            _, push = observer.correct(state)
            observer.predict([torque])
            state = runge_kutta(state, torque) + np.array([0, 0.01])
        return push[1] / 0.01

    assert learnt(np.zeros(2), 0.0) > 0.3 and abs(learnt(np.zeros(2), 8.0)) < 0.05


def test_an_offset_on_the_outputs_is_carried_in_the_state():
    problem = replace(tank().problem, output_names=["level"], Qy=0)
    observer = Observer(problem, ObserverSettings(measure="output", disturbance="output"))
    for _ in range(8000):  # this input holds a level of 1
        estimate, push = observer.correct([1.44])
        observer.predict([1.0])
    assert estimate == pytest.approx([1.44], abs=1e-6)
    assert push == pytest.approx([DT * 0.2], rel=0.03)  # it makes up for the faster outflow


def drive(state, speed, turn):
    mean_yaw = state[2] + turn * DT / 2
    return state + DT * np.array([speed * np.cos(mean_yaw), speed * np.sin(mean_yaw), turn])


@pytest.mark.parametrize("facing", [0.0, math.pi])
def test_a_heading_that_shows_only_in_motion_is_found_after_a_long_rest(facing):
    observer = Observer(replace(ROVER, state_reference=[0, 0, facing]), BY_OUTPUTS)
    state = np.array([30.0, -20.0, facing + 1])
    for k in range(3100):
        estimate, _ = observer.correct(state[:2])
        command = np.array([0.0, 0.0] if k < 3000 else [0.8, 0.3])
        observer.predict(command)
        last, state = state, drive(state, *command)
    assert np.exp(1j * estimate[2]) == pytest.approx(np.exp(1j * last[2]), abs=1e-2)


def test_bearings_wrap_and_a_range_does_not():
    problem = replace(
        ROVER, output_names=["range", "bearing", "course"], Qy=0, state_reference=[-1, 1, 0]
    )
    observer = Observer(problem, replace(BY_OUTPUTS, disturbance="none"))
    assert observer.design.arrays.periods == pytest.approx([0, 2 * math.pi, 2 * math.pi])
    state = np.array([-2.0, -0.5, 0.3])
    for _ in range(200):  # three turns, across both cuts
        x, y, yaw = state
        bearing = np.angle((5 - x - 1j * y) * np.exp(-1j * yaw))
        estimate, _ = observer.correct([np.hypot(5 - x, y), bearing, np.arctan2(y, x)])
        assert estimate == pytest.approx(state, abs=5e-3)
        observer.predict([0.5, 1.0])
        state = drive(state, 0.5, 1.0)


@pytest.mark.parametrize("angle", [-2.5, 0.3, 1 + math.pi])
def test_it_starts_from_a_state_that_gives_the_first_outputs(angle):
    observer = Observer(seen_by("s", "c", more="s = sin(angle); c = cos(angle)"), BY_OUTPUTS)
    state, push = observer.correct([math.sin(angle), math.cos(angle)])
    assert np.exp(1j * state[0]) == pytest.approx(np.exp(1j * angle), abs=1e-6)
    assert state[1] == pytest.approx(0, abs=1e-6) and not push.any()
    with pytest.raises(ValueError, match="no state comes near"):
        observer.correct([1e200, 0])
    assert observer.correct([0, 1])[0] == pytest.approx([0, 0], abs=1e-6)


def test_a_measured_angle_that_wraps_is_a_small_surprise():
    estimates = []
    for second in 3.2, 3.2 - 2 * math.pi:
        observer = Observer(pendulum().problem)
        observer.correct([3.1, 1])
        observer.predict([0])
        estimates.append(np.concatenate(observer.correct([second, 1])))
    assert estimates[0] == pytest.approx(estimates[1])
    assert estimates[0][:2] == pytest.approx(swing([3.1, 1], [0]), abs=0.05)


@pytest.mark.parametrize("bad", [-1.0, 1e9, 1.7e308, -1.7e308])
def test_the_next_good_measurement_recovers(bad):
    observer = Observer(tank().problem)
    for level in 1.0, bad, bad, 2.0:
        state, push = observer.correct([level])
        assert (state[0], push[0]) == (level, 0)
        observer.predict([1.0])
    with pytest.raises(ValueError, match="measurement"):
        observer.correct([math.nan])


@pytest.mark.parametrize("kind", ["state", "input"])
def test_a_retuned_observer_continues_and_a_reset_one_forgets(kind):
    old = Observer(tank().problem)
    new = Observer(
        tank({"constraints.input": {"max": 7.0}}).problem, ObserverSettings(disturbance=kind)
    )
    for _ in range(200):
        _, push = old.correct([1.0])
        old.predict([1.5])
    new.continue_from(old)
    old_state = old.correct([1.0])[0]
    state, continued = new.correct([1.0])
    assert state == pytest.approx(old_state, abs=1e-3) and push[0] == pytest.approx(-0.05, rel=0.05)
    assert continued == pytest.approx(push, rel=0.02)
    new.reset()
    assert not new.correct([1.0])[1].any()


def test_a_state_that_no_output_ever_shows_is_refused():
    with pytest.raises(ConfigError, match=r"observer\.measure: .*outputs do not see .*p[xy]"):
        Observer(replace(ROVER, output_names=["yaw"], Qy=0), BY_OUTPUTS)
    with pytest.raises(ConfigError, match=r"model\.output_names defines no outputs"):
        Observer(tank().problem, BY_OUTPUTS)
