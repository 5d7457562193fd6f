"""The terminal ellipsoid: its rows, and how far each limit's row moves within it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from nama_ros.mpc.arrays import Array
from nama_ros.mpc.description.constraints import is_word
from nama_ros.mpc.description.problem import Problem
from nama_ros.mpc.errors import ConfigError
from nama_ros.mpc.lowering.blocks import Block, Kind
from nama_ros.mpc.lowering.lqr import square_root
from nama_ros.solver import Ball

LEVEL_KEY = "constraints.terminal.level"


class TerminalBall:
    """`|L (x_N - reference)| <= radius`, where L'L = P and radius^2 = 2 level.

    With an automatic level, `reach` holds for each row of `limits` how far the LQR law moves it
    within a radius of 1, or 0 if it limits nothing. The kernel sizes it about each target.
    """

    def __init__(
        self,
        problem: Problem,
        dynamics: Array,
        regulator: Callable[[str], tuple[Array, Array]],
        limits: Sequence[Block],
    ) -> None:
        terminal = problem.terminal
        assert terminal is not None
        states, nx, N = len(dynamics), problem.nx, problem.horizon
        is_automatic, is_riccati = is_word(terminal.level, "auto"), is_word(terminal.P, "riccati")
        self.depends_on_model = is_automatic or is_riccati
        if is_riccati:
            P = regulator("constraints.terminal.P")[0]
        else:
            P = np.pad(terminal.P, (0, states - nx))
        root = square_root(P)
        rows = np.pad(root, ((0, 0), (0, problem.nu)))[None]
        ball = Ball(1.0 if is_automatic else math.sqrt(2 * float(terminal.level)))
        self.block = Block(
            "terminal",
            Kind.TERMINAL,
            range(len(root)),
            rows,
            N,
            [N],
            penalty=terminal.penalty,
            set=ball,
        )
        self.reach = None
        if is_automatic:
            whole_law = np.vstack([np.eye(states), regulator(LEVEL_KEY)[1]])
            law = rate_law = whole_law.copy()
            if not P[nx:].any():
                # The set says nothing of the previous input, so it is the law's own, one step on.
                law[:, nx:] = 0
                rate_law = whole_law @ dynamics @ law
            self.reach = _reach(limits, law, rate_law, root)


def _reach(limits: Sequence[Block], law: Array, rate_law: Array, root: Array) -> Array:
    if any(block.set is not None or block.kind is Kind.EXPRESSIONS for block in limits):
        raise ConfigError(LEVEL_KEY, "auto knows only linear limits; give a number")
    moves = np.vstack([b.matrix[-1] @ (rate_law if b.kind is Kind.RATE else law) for b in limits])
    lower, upper, penalty = (
        np.concatenate([_last(getattr(block, side), block.size) for block in limits])
        for side in ("lower", "upper", "penalty")
    )
    counts = (np.isfinite(lower) | np.isfinite(upper)) & (penalty > 0)
    size = np.linalg.norm(root, axis=0)
    size[size == 0] = 1
    moves, root = moves * counts[:, None] / size, root / size
    within = moves @ np.linalg.pinv(root)
    if (np.abs(moves - within @ root).max(axis=1) > 1e-6 * np.abs(moves).max(axis=1)).any():
        raise ConfigError(LEVEL_KEY, "auto is zero, because P leaves a limited direction free")
    return np.linalg.norm(within, axis=1)


def _last(values: Array, count: int) -> Array:
    return np.broadcast_to(np.atleast_2d(values)[-1], count)
