"""Gives each result a register, and puts the program together."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from nama_ros.mpc.arrays import frozen
from nama_ros.mpc.equations.derivatives import Row
from nama_ros.mpc.equations.graph import Graph, Term
from nama_ros.mpc.equations.instructions import Instruction, select
from nama_ros.mpc.equations.program import Indices, Program


class Leaves(NamedTuple):
    """The terms that a program is given, in the order of their registers."""

    states: Sequence[Term]
    inputs: Sequence[Term]
    signals: Sequence[Term]
    weights: Sequence[Term]
    constants: Sequence[Term]


def assemble(
    graph: Graph, leaves: Leaves, values: Sequence[Term], jacobian: Sequence[Row]
) -> Program:
    entries = [term for row in jacobian for term in row.values()]
    setup, for_values, for_jacobian = select(graph, values, entries)
    instructions = [*setup, *for_values, *for_jacobian]
    used = [*(term for each in instructions for term in each.operands), *values, *entries]
    literals = list(dict.fromkeys(term for term in used if term in graph.literals))
    given = [*(term for group in leaves for term in group), *literals]
    kept = {*given, *values, *entries, *(term for each in setup for term in each.results)}
    registers, count = _allocate(given, instructions, kept)
    rows = [
        [code, *(registers[term] for term in (results[0], *operands, *results[1:])), 0, 0][:5]
        for code, results, operands in instructions
    ]

    def uses(group: Sequence[Term]) -> tuple[bool, ...]:
        mask = sum(graph.variables[term] for term in group)
        return tuple(bool(graph.variables[abs(value)] & mask) for value in values)

    return Program(
        variables=sum(map(len, leaves)) - len(leaves.constants),
        constants=len(leaves.constants),
        literals=frozen([graph.literals[term] for term in literals]),
        registers=count,
        operations=_indices(rows).reshape(-1, 5),
        setup_count=len(setup),
        value_count=len(for_values),
        values=_indices([registers[term] for term in values]),
        row_start=_indices(np.cumsum([0, *map(len, jacobian)])),
        columns=_indices([column for row in jacobian for column in row]),
        entries=_indices([registers[term] for term in entries]),
        is_affine=tuple(graph.is_affine[abs(value)] for value in values),
        uses_inputs=uses(leaves.inputs),
        uses_signals=uses(leaves.signals),
    )


def _allocate(
    given: Sequence[Term], instructions: Sequence[Instruction], kept: set[Term]
) -> tuple[dict[Term, int], int]:
    """Each term's register, and their count. The register freed last is taken first: it is cached."""
    registers = {term: index for index, term in enumerate(given)}
    count = len(given)
    last_use = {
        term: index
        for index, each in enumerate(instructions)
        for term in each.results + each.operands
    }
    free: list[int] = []

    def release(terms: Sequence[Term], index: int) -> None:
        for term in dict.fromkeys(terms):
            if last_use[term] == index and term not in kept:
                free.append(registers[term])

    for index, (_, results, operands) in enumerate(instructions):
        release(operands, index)
        for term in results:
            registers[term] = free.pop() if free else count
            count = max(count, registers[term] + 1)
        release(results, index)
    return registers, count


def _indices(values: Any) -> Indices:
    array = np.array(values, dtype=np.intc)
    array.setflags(write=False)
    return array
