"""Each constraint as a block: rows on one stage's (state, input), and the stages where they hold."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from nama_ros.mpc.arrays import Array
from nama_ros.mpc.description.constraints import ExpressionConstraint, Limits, SetConstraint
from nama_ros.mpc.description.problem import Problem, equations_of
from nama_ros.mpc.lowering.lqr import square_root
from nama_ros.solver import Ball, Box, Ellipsoid, HalfSpace


class Kind(IntEnum):
    """As in kernel/nama.h, which lacks the last."""

    INPUT = 0
    STATE = 1
    RATE = 2
    EXPRESSIONS = 3
    ROWS = 4
    BALL = 5
    TERMINAL = 6
    OTHER_SET = 7


@dataclass(frozen=True)
class Block:
    """Arrays have one entry, or one for each of N stages from `first_stage` on."""

    name: str
    kind: Kind
    row_names: Sequence[Any]
    matrix: Array
    first_stage: int
    stages: Sequence[int]
    lower: Any = -math.inf
    upper: Any = math.inf
    penalty: Any = math.inf
    set: Any = None  # in place of lower and upper
    declared: Any = True  # for each row, whether the solver has it; one that it lacks is free

    @property
    def size(self) -> int:
        return len(self.row_names)


def limit_blocks(problem: Problem, states: int, declared: Sequence[Any]) -> list[Block]:
    """Every constraint but the terminal set. `states` counts the previous input, if it is kept.

    `declared` says which inputs, states and rates have rows.
    """
    nx, nu, N = problem.nx, problem.nu, problem.horizon
    unit = np.eye(states + nu)[None]
    inputs = unit[:, states:]
    rates = (inputs - unit[:, nx:states]) / problem.dt if states > nx else 0 * inputs
    free_stages = np.flatnonzero(~problem.held_stages).tolist()

    def built_in(name: str, kind: Kind, names: Any, matrix: Array, stages: Sequence[int]) -> Block:
        limits: Limits = getattr(problem, name)
        sides = limits.min, limits.max, limits.penalty
        return Block(name, kind, names, matrix, stages[0], stages, *sides, declared=declared[kind])

    blocks = [
        built_in("input", Kind.INPUT, problem.input_names, inputs, free_stages),
        built_in("state", Kind.STATE, problem.state_names, unit[:, :nx], range(1, N + 1)),
        built_in("input_rate", Kind.RATE, problem.input_names, rates, range(N)),
    ]
    expression_count = 0
    for each in problem.constraints:
        if isinstance(each, ExpressionConstraint):
            values = slice(expression_count, expression_count := expression_count + each.size)
            blocks.append(_expression_block(each, values, problem, states))
            continue
        count, first = each.C.shape[-2], each.first_stage
        matrix = np.zeros((N if 3 in (each.C.ndim, each.D.ndim) else 1, count, states + nu))
        matrix[..., :nx], matrix[..., states:] = each.C, each.D
        if isinstance(each, SetConstraint):
            blocks.append(_set_block(each, matrix, N))
        else:
            sides = each.min, each.max, each.penalty
            stages = range(first, first + N)
            blocks.append(Block(each.name, Kind.ROWS, range(count), matrix, first, stages, *sides))
    return blocks


def _expression_block(
    constraint: ExpressionConstraint, values: slice, problem: Problem, states: int
) -> Block:
    """`values` are its rows among those of the expressions' program."""
    equations = equations_of(problem)
    assert equations is not None and equations.compiled.expressions is not None
    first = 0 if any(equations.compiled.expressions.uses_inputs[values]) else 1
    kind, matrix = Kind.EXPRESSIONS, np.zeros((1, constraint.size, states + problem.nu))
    sides = constraint.min, constraint.max
    if not equations.has_nonlinear_rows:
        rows, offsets = (each[values] for each in equations.linear_rows())
        matrix[..., : problem.nx], matrix[..., states:] = np.split(rows, [problem.nx], axis=1)
        kind, sides = Kind.ROWS, (constraint.min - offsets, constraint.max - offsets)
    names, stages = range(constraint.size), range(first, first + problem.horizon)
    return Block(constraint.name, kind, names, matrix, first, stages, *sides, constraint.penalty)


def _set_block(constraint: SetConstraint, matrix: Array, horizon: int) -> Block:
    """Rewrites the sets that are boxes or balls in disguise, because the kernel knows those."""
    first, region, penalty = constraint.first_stage, constraint.set, constraint.penalty
    chosen = range(first, first + horizon) if constraint.stages is None else constraint.stages
    stages, size = sorted(map(int, set(chosen))), matrix.shape[1]

    def block(kind: Kind, rows: Array, **limits: Any) -> Block:
        names = range(rows.shape[1])
        return Block(constraint.name, kind, names, rows, first, stages, penalty=penalty, **limits)

    if isinstance(region, HalfSpace):
        length = np.linalg.norm(region.normal)
        return block(
            Kind.ROWS, (region.normal @ matrix)[:, None] / length, upper=region.offset / length
        )
    if isinstance(region, Box) and (math.isinf(penalty) or size == 1):
        return block(Kind.ROWS, matrix, lower=region.lower, upper=region.upper)
    if isinstance(region, Ellipsoid) and math.isinf(penalty):
        root = square_root(np.asarray(region.P))
        center = root @ np.broadcast_to(region.center, size)
        region, matrix = Ball(math.sqrt(2 * region.level), center), root @ matrix
    return block(Kind.BALL if isinstance(region, Ball) else Kind.OTHER_SET, matrix, set=region)
