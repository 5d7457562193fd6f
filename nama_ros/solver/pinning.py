"""Newton's system when each entry of the step has an interval to stay in."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from nama_ros.solver.checks import Array
from nama_ros.solver.newton_system import Factored, Iterative

MAX_ROUNDS = 50


@dataclass(frozen=True)
class PinnedSystem:
    """`(system + shift) step = right`, read as the least point of a quadratic within a box."""

    system: Factored | Iterative
    shift: Array
    right: Array
    low: Array
    high: Array

    def solve(self, start: Array) -> Array:
        """Pin the entries that reach an end, and solve again; then free those that pull away."""
        step = np.clip(start, self.low, self.high)
        free = np.ones(step.size, dtype=bool)
        for _ in range(MAX_ROUNDS):
            pinned, move = np.where(free, 0.0, step), np.zeros(step.size)
            move[free] = self.system.solve(self.shift, self.right, free, pinned) - step[free]
            step, reached = self._advance(step, move)
            free &= ~reached
            if reached.any() and free.any():
                continue
            inward = np.where(step - self.low < self.high - step, 1.0, -1.0)
            released = ~free & (inward * self._gradient(step) < 0)
            if not released.any():
                break
            free |= released
        return step

    def _advance(self, step: Array, move: Array) -> tuple[Array, Any]:
        """Go along `move`, held within the box, as far as the quadratic still ends up lower.

        Pinning all that the whole move would cross can undo the progress when the system is
        nearly singular. The first end that is met is always safe.
        """
        room = np.where(move == 0, math.inf, (np.where(move > 0, self.high, self.low) - step) / move)
        first, share, slope = room.min(), 1.0, self._gradient(step)
        while True:
            moved = np.clip(step + share * move, self.low, self.high)
            if not share > first or (moved - step) @ (slope + self._gradient(moved)) < 0:
                return moved, room <= share
            share = max(share / 4, first) if share > 1e-9 else first

    def _gradient(self, step: Array) -> Array:
        return self.system.times(step) + self.shift * step - self.right
