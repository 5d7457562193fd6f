"""The examples run as scripts, and their answers are an independent solver's."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.conic import conic_minimizer
from support.mpc import assert_same_plan

from benchmarks.exact import ExactSolver
from examples import denoise, project, vehicle
from nama_ros import SolverSettings
from nama_ros.solver import L1Norm


@pytest.mark.parametrize("example", [denoise, project, vehicle], ids=lambda module: module.__name__)
def test_it_runs_as_a_script(example, capsys):
    runpy.run_path(example.__file__, run_name="__main__")
    assert "solved" in capsys.readouterr().out


def test_denoising():
    noisy = np.repeat([0.0, 1.0, -1.0], 40) + np.random.default_rng(1).standard_normal(120) / 3
    exact = conic_minimizer(np.eye(120), -noisy, [(L1Norm(0.8), np.diff(np.eye(120), axis=0))])
    assert_allclose(denoise.denoise(noisy, 0.8).x, exact, atol=1e-4)


@pytest.mark.parametrize("point", 3 * np.random.default_rng(0).standard_normal((5, 3)))
def test_projection(point):
    exact = conic_minimizer(np.eye(3), -point, [(each, np.eye(3)) for each in project.SETS])
    assert_allclose(project.project(point, project.SETS).x, exact, atol=1e-4)


def test_the_vehicle_joins_the_road_on_the_kernel():
    limits = set()
    for controller, (states, inputs), solution in vehicle.drive(30, SolverSettings(deadline=np.inf)):
        exact = ExactSolver(controller.problem).solve(solution.states[0], states, None, inputs)
        assert_same_plan(solution, exact)
        limits.update(controller.active_limits())
    assert (controller.backend, len(limits)) == ("kernel", 2)
    assert_allclose(solution.states[0], states[0], atol=0.01)


def test_the_code_in_the_manual():
    page = Path(__file__).parents[2] / "docs" / "library.md"
    blocks = re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)
    assert blocks
    exec("\n".join(blocks), {})
