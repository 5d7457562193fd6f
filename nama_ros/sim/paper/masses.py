"""The second experiment: chains of masses, solved cold from random feasible states."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nama_ros.mpc import Controller, Limits, Problem, Solution, TerminalSet, discretize
from nama_ros.mpc.arrays import Array
from nama_ros.mpc.backends.targets import Targets
from nama_ros.mpc.lowering.stages import StagedProblem
from nama_ros.sim.paper.methods import FAST_AMA, LBFGS, NEWTON, Method
from nama_ros.sim.plants.mass_chain import mass_chain_model

# The authors' scripts do not scale this problem. Newton's direction runs as it does by default.
METHODS = (Method(FAST_AMA, "none"), Method(LBFGS, "none"), Method(NEWTON, "jacobi"))
ACTUATORS = (8, 16)
HORIZONS = (10, 20, 30, 40, 50)
MAX_ITERATIONS = 100_000
PERIOD, INPUT_LIMIT, STATE_LIMIT = 0.5, 0.5, 4.0
# Each start has a plan that uses no more than this share of any limit.
MARGIN = 0.95
# One interruption by the operating system can swamp a short solve, so it is timed several times.
REPEATS, SHORT_SOLVE = 3, 0.02


@dataclass(frozen=True)
class Trial:
    """One method on one chain, with an entry for each start."""

    method: Method
    actuators: int
    horizon: int
    iterations: Array
    times: Array
    unsolved: int


def chain_problem(actuators: int, horizon: int) -> Problem:
    A, B, _ = discretize(*mass_chain_model(actuators), 0.0, PERIOD)
    return Problem(
        A,
        B,
        horizon,
        Q=1.0,
        R=1.0,
        QN=1.0,
        dt=PERIOD,
        input=Limits(-INPUT_LIMIT, INPUT_LIMIT),
        state=Limits(-STATE_LIMIT, STATE_LIMIT),
        terminal=TerminalSet(),
    )


def feasible_starts(problem: Problem, count: int) -> list[Array]:
    """For random c, the state farthest along c that the inputs can bring to the terminal set.

    It comes from running the chain backwards under extreme inputs. That whole trajectory is then
    shrunk until it keeps every limit by the margin, which proves the start feasible.
    """
    terminal = StagedProblem(problem).terminal
    assert terminal is not None
    radius = Targets(problem).about().terminal_radius
    to_state = radius * np.linalg.inv(terminal.block.matrix[0, :, : problem.nx])
    back = np.linalg.inv(problem.A)
    random = np.random.default_rng([problem.nu, problem.horizon])
    starts = []
    for c in random.standard_normal((count, problem.nx)):
        inputs = []
        for _ in range(problem.horizon):
            c = c @ back
            inputs.append(-INPUT_LIMIT * np.sign(c @ problem.B))
        states = [to_state @ (c @ to_state) / math.hypot(*(c @ to_state))]
        for held in reversed(inputs):
            states.append(back @ (states[-1] - problem.B @ held))
        starts.append(MARGIN * min(1.0, STATE_LIMIT / np.abs(states).max()) * states[-1])
    return starts


def run_trials(
    actuators: int, horizon: int, count: int, advance: Callable[[], object]
) -> list[Trial]:
    problem = chain_problem(actuators, horizon)
    controllers = [Controller(problem, each.settings(MAX_ITERATIONS, "none")) for each in METHODS]
    # The methods take turns on each start, so that a busy spell slows them all alike.
    figures = np.zeros((len(METHODS), 3, count))
    for index, start in enumerate(feasible_starts(problem, count)):
        for controller, own in zip(controllers, figures, strict=True):
            best = _timed_solve(controller, start)
            own[:, index] = best.iterations, best.solve_time, best.status != "solved"
        advance()
    return [
        Trial(method, actuators, horizon, iterations, times, int(unsolved.sum()))
        for method, (iterations, times, unsolved) in zip(METHODS, figures, strict=True)
    ]


def _timed_solve(controller: Controller, start: Array) -> Solution:
    solutions = [controller.solve(start)]
    if solutions[0].solve_time < SHORT_SOLVE:
        solutions += [controller.solve(start) for _ in range(REPEATS - 1)]
    return min(solutions, key=lambda solution: solution.solve_time)
