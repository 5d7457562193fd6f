"""The values that a problem's named constraints limit."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nama_ros.mpc.arrays import Array
from nama_ros.mpc.description.constraints import ExpressionConstraint, LinearConstraint
from nama_ros.mpc.description.problem import Problem, equations_of
from nama_ros.mpc.estimation.modes import first_stage


class Rows(NamedTuple):
    constraint: LinearConstraint | ExpressionConstraint
    values: Array  # for each point; NaN outside an expression's domain
    has_input: bool


def constraint_rows(problem: Problem, states: Array, inputs: Array, signals: Array) -> Iterator[Rows]:
    """The arguments have a row for each point. C and D are those of the first stage."""
    expressions, uses_inputs = _expressions(problem, np.hstack([states, inputs, signals]))
    for each in problem.constraints:
        if isinstance(each, ExpressionConstraint):
            yield Rows(each, expressions[:, : each.size], any(uses_inputs[: each.size]))
            expressions, uses_inputs = expressions[:, each.size :], uses_inputs[each.size :]
        elif isinstance(each, LinearConstraint):
            values = states @ first_stage(each.C).T + inputs @ first_stage(each.D).T
            yield Rows(each, values, each.first_stage == 0)


def _expressions(problem: Problem, points: Array) -> tuple[Array, tuple[bool, ...]]:
    equations = equations_of(problem)
    if equations is None or (program := equations.compiled.expressions) is None:
        return np.zeros((len(points), 0)), ()
    return np.array(list(map(equations.function(program), points))), program.uses_inputs
