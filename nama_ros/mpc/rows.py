"""A problem's limits as the rows of one sparse matrix over the whole trajectory."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from nama_ros.mpc.arrays import Array
from nama_ros.mpc.constraints import Limits, SetConstraint, stages_of
from nama_ros.mpc.lqr import square_root
from nama_ros.mpc.problem import Problem
from nama_ros.solver import Ball, Box, Ellipsoid, HalfSpace

Indices = NDArray[np.int32]

# When hard limits cannot all be met: what a unit of violation costs, against the other hard rows.
NEVER_GIVES_WAY = math.inf
_GIVES_WAY_LAST = 1e3
_GIVES_WAY = 1.0


@dataclass(frozen=True)
class Block:
    """The rows of one constraint. Arrays have a leading axis of 1, or of one entry a stage."""

    names: Sequence[str]
    matrix: Array  # on a stage's (state, input)
    stages: Sequence[int]
    lower: Any = -math.inf
    upper: Any = math.inf
    penalty: Any = math.inf
    priority: float = _GIVES_WAY
    set: Any = None  # in place of lower and upper
    is_terminal: bool = False


@dataclass(frozen=True)
class SetRows:
    """Rows `start` to `start + size` lie in `set`, or pay `penalty` times their distance to it.

    The terminal set is a ball about the last stage's reference; each target gives its radius.
    """

    start: int
    size: int
    set: Any
    penalty: float
    is_terminal: bool


@dataclass(frozen=True)
class Rows:
    """Box rows, then the rows of `sets`, each in order of stage. Free rows are left out."""

    matrix: Any  # CSR, on the trajectory's (N + 1) x (states + inputs) entries, row by row
    stage: Indices
    lower: Array
    upper: Array
    penalty: Array  # inf: hard
    priority: Array  # of a hard row; see NEVER_GIVES_WAY
    sets: tuple[SetRows, ...]
    label: Indices  # into `names`; a label and a stage identify a row
    names: tuple[str, ...]

    @property
    def box_count(self) -> int:
        return self.sets[0].start if self.sets else len(self.stage)

    def find(self, label: Any, stage: Any) -> Indices:
        """The index of each row, or -1. Label -1 is never found."""
        table = np.full((len(self.names) + 1, self.stage.max(initial=0) + 2), -1, np.int32)
        table[self.label, self.stage] = np.arange(len(self.stage))
        found: Indices = table[label, np.minimum(stage, table.shape[1] - 1)]
        return found

    def shift(self) -> Indices:
        """For each row, the row whose multiplier it inherits one period later."""
        later = self.find(self.label, self.stage + 1)
        return np.where(later < 0, np.arange(len(later)), later).astype(np.int32)


def limit_blocks(problem: Problem, states: int) -> list[Block]:
    """Every constraint but the terminal set. `states` counts the previous input, if it is kept."""
    nx, nu, N = problem.nx, problem.nu, problem.horizon
    unit = np.eye(states + nu)[None]
    inputs, every = unit[:, states:], range(N)

    def boxed(names: Sequence[str], matrix: Array, stages: range, limits: Any, rank: float) -> Block:
        return Block(names, matrix, stages, limits.min, limits.max, limits.penalty, rank)

    def named(prefix: str, names: Sequence[Any]) -> list[str]:
        return [f"{prefix}.{name}" for name in names]

    blocks = [
        boxed(named("input", problem.input_names), inputs, every, problem.input, NEVER_GIVES_WAY),
        boxed(
            named("state", problem.state_names),
            unit[:, :nx],
            range(1, N + 1),
            problem.state,
            _GIVES_WAY,
        ),
    ]
    if states > nx:
        rates = (inputs - unit[:, nx:states]) / problem.dt
        priority = NEVER_GIVES_WAY if _rates_always_fit(problem) else _GIVES_WAY_LAST
        names = named("input_rate", problem.input_names)
        blocks.append(boxed(names, rates, every, problem.input_rate, priority))
    for each in problem.constraints:
        count = each.C.shape[-2]
        matrix = np.zeros((N if 3 in (each.C.ndim, each.D.ndim) else 1, count, states + nu))
        matrix[..., :nx], matrix[..., states:] = each.C, each.D
        names, stages = named(each.name, range(count)), stages_of(each.D, N)
        if isinstance(each, SetConstraint):
            blocks.append(_set_block(each, names, matrix, stages))
        else:
            blocks.append(boxed(names, matrix, stages, each, _GIVES_WAY))
    return blocks


def is_limited(limits: Limits) -> bool:
    return bool(np.isfinite(limits.min).any() or np.isfinite(limits.max).any())


def stack(blocks: Sequence[Block], horizon: int) -> Rows:
    width = blocks[0].matrix.shape[-1]
    parts = []
    names: list[str] = []
    sets: list[SetRows] = []
    box_count = count = 0
    for block in sorted(blocks, key=lambda block: block.set is not None):
        part = _spread(block, len(names), (horizon + 1, width))
        size, added = len(block.names), len(part["stage"])
        if block.set is None:
            box_count += added
        elif added:
            sets += [
                SetRows(start, size, block.set, block.penalty, block.is_terminal)
                for start in range(count, count + added, size)
            ]
        count += added
        parts.append(part)
        names.extend(block.names)
    matrix = sparse.vstack([part.pop("matrix") for part in parts], format="csr")
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    order = np.lexsort((columns["stage"], np.arange(count) >= box_count))
    new_place = np.argsort(order)
    sets = sorted(
        (replace(each, start=int(new_place[each.start])) for each in sets),
        key=lambda each: each.start,
    )
    ordered = {name: column[order] for name, column in columns.items()}
    return Rows(matrix=matrix[order], sets=tuple(sets), names=tuple(names), **ordered)


def _spread(block: Block, first_label: int, trajectory: tuple[int, int]) -> dict[str, Any]:
    stages = np.asarray(block.stages, dtype=np.int32)
    shape = (len(stages), len(block.names))
    columns = {
        name: np.broadcast_to(np.asarray(getattr(block, name), dtype=float), shape)
        for name in ("lower", "upper", "penalty", "priority")
    }
    bounded = np.isfinite(columns["lower"]) | np.isfinite(columns["upper"]) | (block.set is not None)
    kept = bounded & (columns["penalty"] > 0)
    at, row = np.nonzero(kept)
    distinct = sparse.csr_matrix(block.matrix.reshape(-1, trajectory[1]))
    local = distinct[row if len(block.matrix) == 1 else at * shape[1] + row]
    indices = local.indices + np.repeat(stages[at] * trajectory[1], np.diff(local.indptr))
    return {
        "matrix": sparse.csr_matrix(
            (local.data, indices, local.indptr), shape=(len(at), math.prod(trajectory))
        ),
        "stage": stages[at],
        "label": (row + first_label).astype(np.int32),
        **{name: column[kept] for name, column in columns.items()},
    }


def _rates_always_fit(problem: Problem) -> bool:
    """Whether holding the input still keeps both the input limits and the rate limits."""
    rate, limits = problem.input_rate, problem.input
    constant = all(
        (np.atleast_2d(side) == np.atleast_2d(side)[0]).all() for side in (limits.min, limits.max)
    )
    return bool(constant and (rate.min <= 0).all() and (rate.max >= 0).all())


def _set_block(constraint: SetConstraint, names: list[str], matrix: Array, allowed: range) -> Block:
    """Rewrites the sets that are boxes or balls in disguise, because the kernel knows those."""
    stages = list(allowed) if constraint.stages is None else sorted(map(int, set(constraint.stages)))
    if len(matrix) > 1:
        matrix = matrix[[stage - allowed.start for stage in stages]]
    shape, penalty, hard = constraint.set, constraint.penalty, math.isinf(constraint.penalty)
    if isinstance(shape, HalfSpace):
        length = np.linalg.norm(shape.normal)
        row = (shape.normal @ matrix)[:, None] / length
        return Block(names[:1], row, stages, upper=shape.offset / length, penalty=penalty)
    if isinstance(shape, Box) and (hard or len(names) == 1):
        return Block(names, matrix, stages, shape.lower, shape.upper, penalty)
    if isinstance(shape, Ellipsoid) and hard:
        root = square_root(np.asarray(shape.P))
        center = root @ np.broadcast_to(shape.center, len(names))
        shape, matrix = Ball(math.sqrt(2 * shape.level), center), root @ matrix
    return Block(names[: matrix.shape[1]], matrix, stages, penalty=penalty, set=shape)
