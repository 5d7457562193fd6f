"""`nama reproduce`, and the counts that show the method to be the paper's."""

import numpy as np
import pytest
from matplotlib.image import imread

from benchmarks.exact import ExactSolver
from nama_ros.cli import reproduce
from nama_ros.cli.main import main
from nama_ros.sim.paper import aircraft, masses
from nama_ros.sim.paper.methods import FAST_AMA, LBFGS, NEWTON, Method


@pytest.mark.parametrize(
    ("name", "mean", "worst"),
    [(FAST_AMA, (180, 220), 1000), (LBFGS, (12, 16), 70), (NEWTON, (0, 4), 35)],
)
def test_the_aircrafts_iterations(name, mean, worst):
    flight = aircraft.fly(aircraft.aircraft_problem(), Method(name, "jacobi"))
    assert {solution.status for solution in flight.solutions} == {"solved"}
    assert mean[0] <= flight.figures("iterations").mean() <= mean[1]
    assert flight.figures("iterations").max() <= worst


def test_a_failed_line_search_does_not_stall_lbfgs_on_the_unscaled_aircraft():
    flight = aircraft.fly(aircraft.aircraft_problem(), Method(LBFGS, "none"))
    assert flight.figures("iterations").max() < 2000


@pytest.mark.parametrize("horizon", [5, 30])
def test_the_starts_of_the_masses_are_feasible_and_reach_the_limits(horizon):
    problem = masses.chain_problem(2, horizon)
    for start in masses.feasible_starts(problem, 3):
        exact = ExactSolver(problem).solve(start)
        assert exact.feasible
        assert np.abs(exact.inputs).max() == pytest.approx(masses.INPUT_LIMIT)


def test_nama_needs_far_fewer_x_updates_than_fast_ama_on_the_masses():
    fast_ama, lbfgs, newton = masses.run_trials(8, 10, 3, advance=lambda: None)
    assert fast_ama.unsolved == lbfgs.unsolved == newton.unsolved == 0
    most_x_updates_an_iteration = 3
    assert (most_x_updates_an_iteration * lbfgs.iterations < fast_ama.iterations).all()


def test_it_writes_its_results_and_owns_up_to_the_cap(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(aircraft, "MAX_ITERATIONS", 100)
    monkeypatch.setattr(aircraft, "HISTORY_ITERATIONS", 20)
    monkeypatch.setattr(masses, "HORIZONS", (2, 3))
    (tmp_path / "out/paper").mkdir(parents=True)
    assert main(["reproduce", "--quick"]) == 0
    folder = tmp_path / "out/paper-2"
    text = (folder / reproduce.TABLES).read_text()
    assert text in capsys.readouterr().out
    unsolved = [int(line.split("|")[6]) for line in text.splitlines()[6:11]]
    assert unsolved[0] > 0 and unsolved[-1] == 0
    assert all(imread(folder / name).std() > 0 for name in reproduce.FIGURES)


@pytest.mark.parametrize(("out", "message"), [(".", "--force"), (reproduce.TABLES, "cannot write")])
def test_a_bad_folder_is_refused_and_left_alone(tmp_path, capsys, out, message):
    (tmp_path / reproduce.TABLES).write_text("mine")
    assert main(["reproduce", "--out", str(tmp_path / out)]) == 2
    assert message in capsys.readouterr().err
    assert (tmp_path / reproduce.TABLES).read_text() == "mine"
