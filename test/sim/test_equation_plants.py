"""Plants given as equations, against their closed-form solutions."""

import re

import numpy as np
import pytest
from support.commands import ROOT
from support.scenarios import changed, columns, read_rows, written

from nama_ros.cli.main import main
from nama_ros.config import load_config
from nama_ros.config.schema import PLANTS
from nama_ros.mpc.errors import ConfigError
from nama_ros.sim.log import Log
from nama_ros.sim.loop import simulate
from nama_ros.sim.plant import Plant
from nama_ros.sim.plot import draw
from nama_ros.sim.quantities import quantities_of
from nama_ros.sim.report import Report
from nama_ros.sim.summary import summarize


def scalar(equations, start=1.0, **changes):
    model = {"dt": 0.1, "state_names": ["x"], "input_names": ["u"], "equations": equations}
    rest = {"horizon": 3, "cost": {"Q": 1.0, "R": 1.0, "QN": 1.0}, "solver.deadline": np.inf}
    return load_config({"model": model, "simulation.initial_state": start, **rest, **changes})


def driven(config, command=0.0, steps=10):
    plant, log = Plant(config), Log(config)
    while plant.steps < steps and not plant.finished:
        plant.command(np.array([command]))
        log.step(plant, np.array([command]), None)
    return log


@pytest.mark.parametrize(
    ("equations", "start", "after_a_second"),
    [
        ("x' = -30 * x^2 + u", 1.0, 1 / 31),
        ("x' = -1e9 * x^2 + u", 1e-9, 0.5e-9),
        ("x' = -1e7 * (x^3 - 8) + u", 1.0, 2.0),
        ("x' = -2 * x + u", 1.0, np.exp(-2)),
        ("x+ = sqrt(x) + u", 9.0, 9 ** (2**-10)),
    ],
)
def test_the_plant_is_exact_with_one_substep(equations, start, after_a_second):
    end = driven(scalar(equations, start)).final_state[0]
    assert end == pytest.approx(after_a_second, rel=1e-8, abs=0)


def test_dry_friction_brings_it_to_rest():
    states = driven(scalar("x' = u - 2 * sign(x)"), steps=7).states.ravel()
    assert states == pytest.approx([1, 0.8, 0.6, 0.4, 0.2, 0, 0, 0], abs=1e-3)


def test_signals_gain_disturbance_and_delay_act_inside_the_equations():
    faults = {"gain": 2.0, "disturbance": 0.5, "delay": 0.03, "signal_schedule": "0 1; 0.5 -1"}
    config = scalar("x' = s * u * x", simulation=faults, **{"model.signal_names": ["s"]})
    assert driven(config, 1.0).final_state[0] == pytest.approx(np.exp(-2 * 0.03), rel=1e-8)


@pytest.mark.parametrize(
    ("equations", "steps", "cause"),
    [
        ("x' = u - 3 * sqrt(x)", 7, r"left the domain .*: x' is not finite at x = -\S+, u = 0"),
        ("x+ = log(x) + u", 2, r"left the domain .*: x\+ is not finite at x = 0, u = 0"),
        ("x' = 4 * x^2 + u", 3, "diverged"),
        ("x+ = 1e30 * x^2 + u", 3, "diverged"),
    ],
)
def test_a_plant_that_cannot_go_on_says_why(equations, steps, cause):
    log = driven(scalar(equations))
    assert re.search(f"{steps} of 0.1 s.*; then the plant {cause}", summarize(log))
    assert np.isfinite(log.states).all()


def test_a_breakdown_fails_the_command_and_keeps_the_log(tmp_path):
    file = written(scalar("x' = -3 * sqrt(x) - u^2"), tmp_path)
    assert main(["simulate", file, f"--csv={tmp_path}/log.csv", f"--plot={tmp_path}/a.png"]) == 1
    assert len(read_rows(tmp_path / "log.csv")) == 7


def test_the_log_has_the_true_plants_outputs_and_expressions(tmp_path, capsys):
    changes = {
        "model.constants.k": 5.0,
        "simulation.constants.k": 2.0,
        "model.signal_names": ["s"],
        "simulation.signal_schedule": "0.1 10",
        "model.output_names": ["y"],
        "constraints.power": {"expression": "k * u * x", "max": 2.5},
        "constraints.pair": {"expression": ["x^2", "sqrt(1.3 - x)"], "max": 2.5},
    }
    log = driven(scalar("x' = k * u; y = k * x^2 + s", **changes), 1.0, steps=3)
    Report(csv=tmp_path / "log.csv").write(log)
    x, y, power, square = columns(read_rows(tmp_path / "log.csv"), ["x", "y", "power", "pair.0"]).T
    assert x == pytest.approx([1, 1.2, 1.4])
    np.testing.assert_allclose([y, power, square], [2 * x**2 + [0, 10, 10], 2 * x, x**2])
    violations = {each.name: each.violation for each in quantities_of(log) if each.limited}
    assert violations == pytest.approx({"power": 0.3, "pair.0": 0.06, "pair.1": 0})
    said = capsys.readouterr().out
    assert "0.3 (power)" in said and "pair.1 has no value 2 time(s), first at 0.2 s" in said
    assert "constraint: power" in [panel.get_title("left") for panel in draw(log).axes]


@pytest.mark.parametrize(
    ("name", "changes", "cause"),
    [
        ("cartpole", {"simulation.constants.lenght": 1}, "not one of .*did you mean length"),
        ("cartpole", {"simulation.constants.length": np.nan}, "length"),
        ("joint", {"model.constants.k": 1, "simulation.constants.k": 2}, "no effect on the plant"),
    ],
)
def test_a_constant_that_the_plant_cannot_take_is_refused(name, changes, cause):
    with pytest.raises(ConfigError, match=rf"simulation\.constants.*{cause}"):
        Plant(changed(name, changes))


def test_the_cart_pole_keeps_its_energy_and_swings_up_with_a_heavier_bob():
    free = driven(changed("cartpole", {"simulation.initial_state": [0, 1, 0, 0]}), steps=40)
    _, angle, speed, rate = free.states.T
    bob = (speed - 0.8 * rate * np.cos(angle)) ** 2 + (0.8 * rate * np.sin(angle)) ** 2
    assert np.ptp(speed**2 / 2 + 0.1 * (bob / 2 + 9.81 * 0.8 * np.cos(angle))) < 1e-7
    log = simulate(changed("cartpole", {"simulation.constants.bob": 0.15}))
    assert (log.final_state[0], np.cos(log.final_state[1])) == pytest.approx((1.2, 1), abs=0.02)
    track = draw(log).axes[-1].lines[0].get_xydata()
    np.testing.assert_allclose(track[[0, -1]], [[0, -0.8], [1.2, 0.8]], atol=0.02)


def test_the_quadrotor_reaches_both_points_within_its_limits():
    log = simulate(changed("quadrotor"))
    assert {solve.status for solve in log.solves} == {"solved"}
    reached = log.states[[75, -1]][:, [0, 1, 2, 5]]
    np.testing.assert_allclose(reached, [[3, -2, 1.5, 1], [6, 0, 0.5, 0]], atol=0.02)
    assert np.abs(log.states[:, 3:5]).max() == pytest.approx(0.6, abs=0.01)


def test_every_plant_that_may_be_chosen_has_a_module():
    modules = {each.stem for each in (ROOT / "nama_ros/sim/plants").glob("[a-z]*.py")}
    assert modules == set(PLANTS) - {"linear"}


def test_the_readmes_files_reach_their_references(tmp_path):
    files = re.findall(r"```yaml\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)
    assert len(files) == 2
    for text in files:
        (tmp_path / "robot.yaml").write_text(text)
        config = changed(tmp_path / "robot.yaml")
        assert simulate(config).final_state == pytest.approx(config.problem.state_reference, abs=0.15)
