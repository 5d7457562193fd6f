"""The terminal ellipsoid: its rows, and its size about a given reference."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from nama_ros.mpc.arrays import Array
from nama_ros.mpc.constraints import is_word
from nama_ros.mpc.errors import ConfigError
from nama_ros.mpc.lqr import regulator, square_root
from nama_ros.mpc.problem import Problem
from nama_ros.mpc.rows import Block
from nama_ros.solver import Ball

_LEVEL_KEY = "constraints.terminal.level"


class TerminalBall:
    """`|L (x_N - reference)| <= radius`, where L'L = P and radius^2 = 2 level."""

    def __init__(
        self, problem: Problem, dynamics: Array, weight: Array, limits: Sequence[Block]
    ) -> None:
        terminal = problem.terminal
        assert terminal is not None
        states, nx = len(dynamics), problem.nx
        self._level = terminal.level
        self.follows_reference = is_word(terminal.level, "auto")
        if is_word(terminal.P, "riccati"):
            P, gain = regulator(dynamics, weight, "constraints.terminal.P")
        else:
            P = np.pad(terminal.P, (0, states - nx))
            if self.follows_reference:
                gain = regulator(dynamics, weight, _LEVEL_KEY)[1]
        root = square_root(P)
        self.block = Block(
            [f"terminal.{i}" for i in range(len(root))],
            np.pad(root, ((0, 0), (0, problem.nu)))[None],
            [problem.horizon],
            penalty=terminal.penalty,
            set=Ball(1.0),
            is_terminal=True,
        )
        if self.follows_reference:
            law = np.vstack([np.eye(states), gain])
            if not P[nx:].any():
                # The set says nothing of the previous input, so it is the law's own, one step on.
                law[:, nx:] = 0
                law = np.stack([law, np.vstack([np.eye(states), gain]) @ dynamics @ law])
            self._measure_limits(limits, law.reshape(-1, *law.shape[-2:]), root, slice(nx, states))

    def radius(self, reference: Array) -> float:
        """About `reference`, the last stage's (state, input)."""
        if not self.follows_reference:
            return math.sqrt(2 * float(self._level))
        value = self._rows @ reference
        margin = np.minimum(self._upper - value, value - self._lower)
        return max(0.0, float((margin / self._reach).min(initial=math.inf)))

    def _measure_limits(
        self, limits: Sequence[Block], laws: Array, root: Array, previous_input: slice
    ) -> None:
        """Finds how far each limited row moves under the LQR law, within the ball of radius 1."""
        if any(block.set is not None for block in limits):
            raise ConfigError(_LEVEL_KEY, "auto knows only linear limits; give a number")
        rows = np.vstack([block.matrix[-1] for block in limits])
        lower, upper, penalty = (
            np.concatenate([_last(getattr(block, side), len(block.names)) for block in limits])
            for side in ("lower", "upper", "penalty")
        )
        is_rate = rows[:, previous_input].any(axis=1, keepdims=True)
        moves = np.where(is_rate, rows @ laws[-1], rows @ laws[0])
        kept = (np.isfinite(lower) | np.isfinite(upper)) & (penalty > 0) & moves.any(axis=1)
        size = np.linalg.norm(root, axis=0)
        size[size == 0] = 1
        moves, root = moves[kept] / size, root / size
        within = moves @ np.linalg.pinv(root)
        if (np.abs(moves - within @ root).max(axis=1) > 1e-6 * np.abs(moves).max(axis=1)).any():
            raise ConfigError(_LEVEL_KEY, "auto is zero, because P leaves a limited direction free")
        self._rows, self._lower, self._upper = rows[kept], lower[kept], upper[kept]
        self._reach = np.linalg.norm(within, axis=1)


def _last(values: Array, count: int) -> Array:
    return np.broadcast_to(np.atleast_2d(values)[-1], count)
