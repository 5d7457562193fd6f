import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support.scenarios import changed

from nama_ros.config import load_config
from nama_ros.mpc.errors import ConfigError
from nama_ros.sim.plant import Plant
from nama_ros.sim.plants.mass_chain import mass_chain_model

INTEGRATOR = {"model": {"dt": 0.1, "A": 1.0, "B": 0.1}, "horizon": 5, "cost": {"Q": 1.0, "R": 1.0}}


def integrator(**simulation):
    return Plant(load_config({**INTEGRATOR, "simulation": simulation}))


def after_one_period(config, command):
    plant = Plant(config)
    plant.command(np.array(command))
    plant.step()
    return plant


def integrated(slope, start, duration):
    return solve_ivp(lambda _, x: slope(x), (0, duration), start, rtol=1e-12, atol=1e-12).y[:, -1]


@pytest.mark.parametrize("name", ["aircraft", "mass_chain"])
def test_the_shipped_model_is_that_of_the_plant(name):
    problem = load_config(name).problem
    random = np.random.default_rng(0)
    state, command = random.normal(size=problem.nx), random.normal(size=problem.nu)
    plant = after_one_period(changed(name, {"simulation.initial_state": state}), command)
    np.testing.assert_allclose(plant.state, problem.A @ state + problem.B @ command, atol=1e-12)


def test_a_plant_does_not_follow_a_wrong_model():
    wrong = changed("aircraft", {"model.B": np.ones((4, 2))})
    right = after_one_period(load_config("aircraft"), [1.0, 2.0])
    np.testing.assert_array_equal(after_one_period(wrong, [1.0, 2.0]).state, right.state)


@pytest.mark.parametrize("actuators", [2, 6])
def test_the_mass_chain_obeys_newton_for_any_even_size(actuators):
    masses = 2 * actuators
    random = np.random.default_rng(1)
    start, command = random.normal(size=2 * masses), random.normal(size=actuators)

    def slope(x):
        force = np.diff([0, *x[:masses], 0], 2)
        for index, push in enumerate(command):
            first = 4 * (index // 2) + index % 2
            force[first] += push
            force[first + 2] -= push
        return [*x[masses:], *force]

    A, B = mass_chain_model(actuators)
    model = {"dt": 0.5, "continuous": True, "A": A, "B": B}
    simulation = {"plant": "mass_chain", "initial_state": start}
    plant = after_one_period(
        load_config({**INTEGRATOR, "model": model, "simulation": simulation}), command
    )
    np.testing.assert_allclose(plant.state, integrated(slope, start, 0.5), atol=1e-9)


def test_the_joint_is_a_pendulum():
    plant = after_one_period(changed("joint", {"simulation.initial_state": [2.0, -1.0]}), [3.0])
    exact = integrated(lambda x: [x[1], 12 - 19.62 * np.sin(x[0]) - 0.4 * x[1]], [2.0, -1.0], 0.02)
    np.testing.assert_allclose(plant.state, exact, atol=1e-8)


def test_the_base_drives_an_arc_and_wraps_its_heading():
    start = [0.0, 3.12, 0.5, 1.0]
    plant = after_one_period(changed("mobile_base", {"simulation.initial_state": start}), [0.5, 1.0])
    y, x = 0.5 * (np.cos(3.12) - np.cos(3.17)), 0.5 * (np.sin(3.17) - np.sin(3.12))
    np.testing.assert_allclose(plant.full_state, [y, 3.17 - 2 * np.pi, 0.5, 1.0, x], atol=1e-10)


@pytest.mark.parametrize(("name", "cause"), [("aircraft", "4 states"), ("mass_chain", "even")])
def test_a_plant_of_the_wrong_size_is_refused(name, cause):
    with pytest.raises(ConfigError, match=f"simulation.plant.*{cause}"):
        integrator(plant=name)


def test_gain_and_disturbance_act_on_the_input():
    plant = integrator(gain=1.2, disturbance=0.5)
    plant.command(np.array([2.0]))
    plant.step()
    assert plant.state == pytest.approx(0.1 * (1.2 * 2 + 0.5))


@pytest.mark.parametrize("delay", [0.0, 0.03, 0.1, 0.25, 0.3])
def test_a_command_acts_after_the_delay(delay):
    plant = integrator(delay=delay)
    plant.command(np.array([1.0]), 0.02)
    for _ in range(5):
        plant.step()
        assert plant.state == pytest.approx(max(plant.time - 0.02 - delay, 0), abs=1e-12)


def measurements(**simulation):
    plant = integrator(**simulation)
    measured = []
    for _ in range(2000):
        measurement = plant.measure()
        measured.append(np.nan if measurement is None else measurement[0])
        plant.step()
    return np.array(measured)


def test_noise_and_losses_have_their_size_and_follow_the_seed():
    measured = measurements(noise=0.3, drop_rate=0.2, seed=4)
    assert np.nanstd(measured) == pytest.approx(0.3, rel=0.1)
    assert np.isnan(measured).mean() == pytest.approx(0.2, abs=0.03)
    np.testing.assert_array_equal(measured, measurements(noise=0.3, drop_rate=0.2, seed=4))
    np.testing.assert_array_equal(np.isnan(measured), np.isnan(measurements(drop_rate=0.2, seed=4)))
    assert not np.array_equal(
        measured, measurements(noise=0.3, drop_rate=0.2, seed=5), equal_nan=True
    )


def test_the_schedule_changes_on_its_step_despite_round_off():
    plant = Plant(
        changed("aircraft", {"model.dt": 0.3, "simulation.schedule": "0.3 0 0 0 1; 0.9 0 0 0 2"})
    )
    seen = []
    for _ in range(5):
        seen.append(None if plant.reference() is None else plant.reference()[3])
        plant.step()
    assert seen == [None, 1, 1, 2, 2]
