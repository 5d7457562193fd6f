import sys

import pytest
from support.commands import NAMA, Running, finished
from support.scenarios import assert_exact_flight, changed, columns, read_rows, written

from nama_ros.cli.main import main

WRONG_PLANT = """model: {dt: 1, A: A.csv, B: 1}
horizon: 2
cost: {Q: 1, R: 1}
simulation: {plant: joint}
"""
STATES = ["speed", "attack_angle", "pitch_rate", "pitch"]


def test_it_summarises_and_saves_into_new_folders(tmp_path, capsys):
    log, plot = tmp_path / "out" / "log.csv", tmp_path / "out" / "plots" / "flight.png"
    config = written(changed("aircraft"), tmp_path)
    assert main(["simulate", config, "--csv", str(log), "--plot", str(plot)]) == 0
    output = capsys.readouterr().out
    assert all(text in output for text in ("80 solved", str(log), str(plot)))
    rows = read_rows(log)
    assert_exact_flight(columns(rows, STATES), columns(rows, ["elevator", "flaperon"]))
    assert plot.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["simulate", "missing.yaml"], "missing.yaml: no such file"),
        (["simulate", "aircraft", "--steps", "-1"], "simulation.steps"),
        (["simulate", "aircraft", "--plot", "plot.doc"], "--plot"),
        (["simulate", "own.yaml", "--csv", "own.yaml"], "part of the configuration"),
        (["simulate", "own.yaml", "--csv", "A.csv"], "part of the configuration"),
        (["simulate", "own.yaml", "--csv", "old.csv"], "own.yaml:4: simulation.plant"),
        (["run", "own.yaml", "--csv", "old.csv"], "own.yaml:4: simulation.plant"),
        (["run", "aircraft", "--speed", "nan"], "--speed"),
        (["run", "aircraft", "--no-plant", "--csv", "old.csv"], "--csv"),
    ],
)
def test_bad_input_exits_2_and_loses_nothing(arguments, cause, tmp_path, capsys, monkeypatch):
    files = {
        "own.yaml": WRONG_PLANT,
        "A.csv": "1\n",
        "old.csv": "an earlier run",
    }
    monkeypatch.chdir(tmp_path)
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert main(arguments) == 2
    assert cause in capsys.readouterr().err
    assert {each.name: each.read_text() for each in tmp_path.iterdir()} == files


def test_a_plant_that_diverges_exits_1_and_is_still_reported(tmp_path, capsys):
    config = changed("aircraft", {"simulation.gain": -1.0, "simulation.steps": 2000, "horizon": 5})
    assert main(["simulate", written(config, tmp_path), "--plot", str(tmp_path / "lost.svg")]) == 1
    assert "diverged" in capsys.readouterr().out
    assert "<svg" in (tmp_path / "lost.svg").read_text()


def test_without_ros_simulate_works_and_run_says_what_to_install(tmp_path):
    script = """
import sys
sys.modules["rclpy"] = None
from nama_ros.cli.main import main
assert main(["simulate", "aircraft", "--steps", "3"]) == 0
assert main(["run", "aircraft"]) == 2
"""
    output = finished([sys.executable, "-c", script], tmp_path)
    assert "3 of 0.05 s" in output
    assert 'pip install ".[ros]"' in output


def test_ctrl_c_is_no_traceback(tmp_path):
    slow = changed("aircraft", {"solver.backend": "kernel", "solver.direction": "bfgs"})
    with Running(
        [*NAMA, "simulate", written(slow, tmp_path), "--steps", "1000000"], tmp_path
    ) as nama:
        nama.wait_for("nama: warning:")
        nama.press_ctrl_c()
        assert nama.wait() == 130
    assert "Traceback" not in nama.output
