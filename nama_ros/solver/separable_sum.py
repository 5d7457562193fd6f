"""A sum of functions, each of its own rows."""

from __future__ import annotations

from collections.abc import Iterable
from numbers import Integral
from typing import Any

import numpy as np

from nama_ros.solver.checks import Array
from nama_ros.solver.function import Function, JacobianBlock, as_function


class SeparableSum(Function):
    """`g1(z1) + g2(z2) + ...` over consecutive rows.

    A part is a pair `(g, rows)`, or just g if its data tell its size.
    """

    def __init__(self, parts: Iterable[Any]) -> None:
        self._parts: list[tuple[Function, slice]] = []
        end = 0
        for index, part in enumerate(parts):
            g, count = _sized(f"part {index}", part)
            self._parts.append((g, slice(end, end + count)))
            end += count
        if not self._parts:
            raise ValueError("a SeparableSum needs at least one part")
        self.size = end
        self.separable = all(g.separable for g, _ in self._parts)

    def prox(self, point: Array, step: Any) -> Array:
        point = self.fitted(point)
        step = np.broadcast_to(step, point.shape)
        return np.concatenate([g.prox(point[rows], step[rows]) for g, rows in self._parts])

    def z_update(self, Ax: Array, y: Array, gamma: Array) -> Array:
        return np.concatenate([g.z_update(Ax[rows], y[rows], gamma[rows]) for g, rows in self._parts])

    def finite_part(self, z: Array) -> float:
        return sum(g.finite_part(z[rows]) for g, rows in self._parts)

    def project_domain(self, point: Array) -> Array:
        return np.concatenate([g.project_domain(point[rows]) for g, rows in self._parts])

    def equalized(self, scale: Array) -> Array:
        return np.concatenate([g.equalized(scale[rows]) for g, rows in self._parts])

    def jacobian_blocks(self, point: Array, step: Array) -> list[JacobianBlock]:
        return [
            (slice(rows.start + inner.start, rows.start + inner.stop), block)
            for g, rows in self._parts
            for inner, block in g.jacobian_blocks(point[rows], step[rows])
        ]

    def subgradient_bounds(self, z: Array) -> tuple[Array, Array]:
        low, high = np.hstack([g.subgradient_bounds(z[rows]) for g, rows in self._parts])
        return low, high


def _sized(name: str, part: Any) -> tuple[Function, int]:
    given, count = part if isinstance(part, tuple | list) and len(part) == 2 else (part, None)
    g = as_function(name, given)
    count = g.size if count is None else count
    if not isinstance(count, Integral) or count < 1:
        raise ValueError(f"{name} needs its number of rows: give it as a pair (g, rows)")
    if g.size not in (None, count):
        raise ValueError(f"{name} takes {g.size} rows, not {count}")
    return g, int(count)
