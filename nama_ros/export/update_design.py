"""Which updates the exported C may take, as members of `controller_design` in c/design.h."""

from __future__ import annotations

from typing import Any

import numpy as np

from nama_ros.export.c_text import Constants, braces, struct
from nama_ros.mpc.arrays import Array
from nama_ros.mpc.description.constraints import ExpressionConstraint
from nama_ros.mpc.description.problem import Problem, equations_of
from nama_ros.mpc.equations import Program
from nama_ros.mpc.lowering.blocks import Block, Kind
from nama_ros.mpc.lowering.stages import StagedProblem


def limited_blocks(staged: StagedProblem) -> list[Block]:
    return [block for block in staged.blocks if block.kind is not Kind.TERMINAL]


def update_members(staged: StagedProblem, constants: Constants) -> dict[str, Any]:
    problem, terminal = staged.problem, staged.terminal
    follows_weights = terminal is not None and terminal.depends_on_model
    follows_limits = terminal is not None and terminal.reach is not None
    offsets = expression_offsets(problem)
    constraints = [
        struct(
            offsets=constants.doubles("offsets", offsets[b.name]) if b.name in offsets else "NULL",
            is_fixed=b.set is not None or (follows_limits and _has_idle_rows(b)),
        )
        for b in limited_blocks(staged)
    ]
    names = sorted(problem.constants)
    return {
        "constraints": constants.array(
            "constraint_design", "updates", braces(constraints), 16 * len(constraints)
        ),
        "constants": constants.doubles("constants", [problem.constants[name] for name in names]),
        "constant_is_fixed": constants.ints("is_fixed", _fixed_constants(problem, follows_weights)),
        "terminal_set_follows_weights": follows_weights,
        "terminal_set_follows_limits": follows_limits,
    }


def expression_offsets(problem: Problem) -> dict[str, Array]:
    """The constant terms of the expressions that have become rows of a matrix."""
    equations = equations_of(problem)
    named = [each for each in problem.constraints if isinstance(each, ExpressionConstraint)]
    if equations is None or not named or equations.has_nonlinear_rows:
        return {}
    parts = np.split(equations.linear_rows()[1], np.cumsum([each.size for each in named]))
    return {each.name: part for each, part in zip(named, parts, strict=False) if part.any()}


def _has_idle_rows(block: Block) -> bool:
    """Rows that limit nothing, and so had no part in the terminal set's automatic level."""
    lower, upper, penalty = (
        np.atleast_2d(each)[-1] for each in (block.lower, block.upper, block.penalty)
    )
    counts = (np.isfinite(lower) | np.isfinite(upper)) & (penalty > 0)
    return bool(np.any(block.declared & ~counts))


def _fixed_constants(problem: Problem, shapes_terminal_set: bool) -> Array:
    """Those that Python has worked into a matrix, by their sorted names."""
    is_fixed, equations = np.zeros(len(problem.constants), bool), equations_of(problem)
    if equations is not None:
        compiled = equations.compiled
        if shapes_terminal_set or not equations.has_nonlinear_model:
            is_fixed |= _uses(compiled.dynamics)
        if shapes_terminal_set or not equations.has_nonlinear_outputs:
            is_fixed |= _uses(compiled.outputs)
        if not equations.has_nonlinear_rows:
            is_fixed |= _uses(compiled.expressions)
    return is_fixed


def _uses(program: Program | None) -> Any:
    if program is None:
        return False
    read = np.concatenate([program.operations[:, 2:].ravel(), program.values, program.entries])
    return np.isin(program.variables + np.arange(program.constants), read)
