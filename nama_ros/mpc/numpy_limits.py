"""A staged problem's limits as the A and g of `nama_ros.solver`."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from nama_ros.mpc.arrays import Array
from nama_ros.mpc.rows import Rows, SetRows
from nama_ros.solver import Ball, Distance, SeparableSum, SoftBox


class Breach(NamedTuple):
    """How far a trajectory lies outside the limits."""

    penalties: float  # what the soft limits charge
    worst: float  # the largest violation of a hard limit
    worst_fixed: float  # the same, among the rows that no input moves


class DualRows:
    """The rows that some input moves, which are `kept` in the dual."""

    def __init__(self, rows: Rows, diagonal: Array) -> None:
        self._rows = rows
        self._sets = [(slice(each.start, each.start + each.size), each) for each in rows.sets]
        self._terminal = Ball(math.inf)
        diagonal = diagonal.copy()
        for at, _ in self._sets:
            diagonal[at] = diagonal[at].mean()  # a set's rows share one scale
        self.kept = diagonal > 0
        self.matrix = rows.matrix[self.kept]
        self.scale = 1 / np.sqrt(diagonal[self.kept])
        # The price of a unit of violation, for each hard row that may give way; else infinite.
        self.rank = np.where(np.isinf(rows.penalty), rows.priority, math.inf)[self.kept] * self.scale

    def aim(self, reference: Array, terminal_radius: float) -> None:
        for at, each in self._sets:
            if each.is_terminal:
                self._terminal = Ball(terminal_radius, self._rows.matrix[at] @ reference.ravel())

    def function(self, softening: float = math.inf) -> Any:
        """g, with a penalty of `softening * rank` in place of the hard limits."""
        rows = self._rows
        penalty = rows.penalty.copy()
        penalty[self.kept] = np.minimum(penalty[self.kept], softening * self.rank)
        boxed = np.flatnonzero(self.kept[: rows.box_count])
        box = SoftBox(rows.lower[boxed], rows.upper[boxed], penalty[boxed])
        sets = [
            (_softened(self._set(each), penalty[each.start]), each.size)
            for _, each in self._sets
            if self.kept[each.start]
        ]
        return SeparableSum([box, *sets] if boxed.size else sets) if sets else box

    def breach(self, trajectory: Array) -> Breach:
        rows = self._rows
        values = rows.matrix @ trajectory.ravel()
        violation = np.abs(values - np.clip(values, rows.lower, rows.upper))
        for at, each in self._sets:
            outside = values[at] - self._set(each).project(values[at].copy())
            soft = math.isfinite(each.penalty)
            violation[at.start] = np.linalg.norm(outside, None if soft else math.inf)
        hard = np.isinf(rows.penalty)
        return Breach(
            float(rows.penalty[~hard] @ violation[~hard]),
            float(violation[hard].max(initial=0)),
            float(violation[hard & ~self.kept].max(initial=0)),
        )

    def _set(self, rows: SetRows) -> Any:
        return self._terminal if rows.is_terminal else rows.set


def _softened(shape: Any, penalty: float) -> Any:
    return Distance(shape, penalty) if math.isfinite(penalty) else shape
