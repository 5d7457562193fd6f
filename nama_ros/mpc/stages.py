"""A problem in the plain form that the backends solve."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from nama_ros.mpc.arrays import Array
from nama_ros.mpc.constraints import is_word
from nama_ros.mpc.lqr import regulator
from nama_ros.mpc.problem import Problem
from nama_ros.mpc.rows import Rows, is_limited, limit_blocks, stack
from nama_ros.mpc.terminal import TerminalBall


@dataclass(frozen=True)
class StagedProblem:
    """With z_i = (x_i, u_i) and its reference r_i, minimise

        sum |z_i - r_i|^2_weight / 2 + |x_N - r_N|^2_terminal_weight / 2 + penalties on `rows`

    subject to x_(i+1) = dynamics z_i + offset and the hard `rows`. Where input changes are weighted
    or limited, x is the plant's state followed by the previous input. A trajectory is N + 1 rows of
    z, the last with a zero input. Arrays marked * have a leading axis of 1 or N.
    """

    horizon: int
    plant_states: int
    dynamics: Array  # *
    offset: Array  # *
    weight: Array  # *
    terminal_weight: Array
    rows: Rows
    input_range: Array  # N x 2 x inputs: the least and the most
    change_range: Array  # likewise for u_i - u_(i-1); infinite unless the rate limit is hard
    terminal: TerminalBall | None

    @property
    def states(self) -> int:
        return int(self.dynamics.shape[1])

    @property
    def inputs(self) -> int:
        return int(self.dynamics.shape[2]) - self.states


def stage_problem(problem: Problem) -> StagedProblem:
    nx, nu, N = problem.nx, problem.nu, problem.horizon
    keeps_input = problem.R_delta.any() or is_limited(problem.input_rate)
    states = nx + nu if keeps_input else nx
    dynamics, weight = _dynamics(problem, states), _weight(problem, states)
    if is_word(problem.QN, "riccati"):
        terminal_weight = regulator(dynamics[-1], weight[-1], "cost.QN")[0]
    else:
        terminal_weight = np.pad(problem.QN, (0, states - nx))
    blocks = limit_blocks(problem, states)
    terminal = None
    if problem.terminal is not None:
        terminal = TerminalBall(problem, dynamics[-1], weight[-1], blocks)
        blocks.append(terminal.block)
    rate = problem.input_rate
    soft = np.isfinite(rate.penalty)
    change = (np.where(soft, -np.inf, rate.min), np.where(soft, np.inf, rate.max))
    return StagedProblem(
        horizon=N,
        plant_states=nx,
        dynamics=dynamics,
        offset=np.pad(np.atleast_2d(problem.c), ((0, 0), (0, states - nx))),
        weight=weight,
        terminal_weight=terminal_weight,
        rows=stack(blocks, N),
        input_range=_per_stage((problem.input.min, problem.input.max), (N, nu)),
        change_range=_per_stage(change, (N, nu)) * problem.dt,
        terminal=terminal,
    )


def _per_stage(sides: tuple[Array, Array], shape: tuple[int, int]) -> Array:
    return np.stack([np.broadcast_to(side, shape) for side in sides], axis=1)


def _distinct_stages(problem: Problem, *matrices: Array) -> int:
    return problem.horizon if any(np.ndim(matrix) == 3 for matrix in matrices) else 1


def _dynamics(problem: Problem, states: int) -> Array:
    nx, nu = problem.nx, problem.nu
    dynamics = np.zeros((_distinct_stages(problem, problem.A, problem.B), states, states + nu))
    dynamics[:, :nx, :nx] = problem.A
    dynamics[:, :nx, states:] = problem.B
    dynamics[:, nx:, states:] = np.eye(states - nx, nu)
    return dynamics


def _weight(problem: Problem, states: int) -> Array:
    nx, width = problem.nx, states + problem.nu
    count = _distinct_stages(problem, problem.Q, problem.Qy, problem.R, problem.R_delta)
    weight = np.zeros((count, width, width))
    weight[:, :nx, :nx] = problem.Q
    weight[:, states:, states:] = problem.R
    if problem.C is not None:
        weight[:, :nx, :nx] += problem.C.T @ problem.Qy @ problem.C
    if states > nx:
        change = np.eye(width)[states:] - np.eye(width)[nx:states]
        weight += change.T @ problem.R_delta @ change
    return (weight + np.swapaxes(weight, 1, 2)) / 2
