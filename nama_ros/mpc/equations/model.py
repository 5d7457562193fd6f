"""Compiles a model's equations and expressions into the programs that the kernel runs."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from nama_ros.mpc.equations.assembly import Leaves, assemble
from nama_ros.mpc.equations.derivatives import Differentiator, Row
from nama_ros.mpc.equations.errors import EQUATIONS_KEY, EquationError
from nama_ros.mpc.equations.graph import MAX_OPERATIONS, Graph, NotFinite, Term, TooManyOperations
from nama_ros.mpc.equations.parsing import RATE
from nama_ros.mpc.equations.program import Program
from nama_ros.mpc.equations.scope import Names, Scope

MAX_CHARACTERS = 100_000


@dataclass(frozen=True, eq=False)
class CompiledModel:
    is_continuous: bool
    dynamics: Program | None  # each state's rate, or its next value
    outputs: Program | None
    expressions: Program | None
    # The second derivative of sum(w[i] * dynamics[i]) by each state and input, with no Jacobian.
    # The weights w are variables, after the signals. None if the dynamics are affine.
    curvature: Program | None
    output_curvature: Program | None  # likewise
    expression_curvature: Program | None
    unused: tuple[str, ...]  # the inputs, signals, constants and defined names that nothing needs


@lru_cache(maxsize=16)  # live tuning makes the same model again and again
def compile_model(
    text: str | None, names: Names, expressions: tuple[tuple[str, str], ...] = ()
) -> CompiledModel:
    """`text` is None for a model of matrices. An expression is its key, for errors, and its text."""
    texts = [*([] if text is None else [(EQUATIONS_KEY, text)]), *expressions]
    characters = sum(len(each) for _, each in texts)
    longest = max(texts, key=lambda each: len(each[1]), default=(EQUATIONS_KEY, ""))[0]
    if characters > MAX_CHARACTERS:
        cause = f"the equations have {characters} characters in all; the limit is {MAX_CHARACTERS}"
        raise EquationError(longest, cause)
    try:
        return _compile(text, names, expressions)
    except TooManyOperations:
        cause = f"the equations and their derivatives exceed the limit of {MAX_OPERATIONS} operations"
        raise EquationError(longest, cause) from None
    except NotFinite:
        raise EquationError(longest, "a derivative is too large to be a finite number") from None


def _compile(text: str | None, names: Names, expressions: Sequence[tuple[str, str]]) -> CompiledModel:
    graph, index = Graph(), itertools.count()
    most_values = max(names.states, names.outputs, expressions, key=len)
    states, inputs, signals, weights = (
        [graph.variable(next(index)) for _ in group]
        for group in (names.states, names.inputs, names.signals, most_values)
    )
    leaves = Leaves(states, inputs, signals, (), [graph.constant() for _ in names.constants])
    scope = Scope(graph, leaves, names, text)
    dynamics = [] if text is None else scope.dynamics()
    outputs = [scope.output(name) for name in names.outputs]
    rows = [scope.expression(key, each) for key, each in expressions]

    # Everything is differentiated before anything is assembled, so that a refusal comes early.
    differentiator = Differentiator(graph, [*states, *inputs])
    jacobians = [differentiator.jacobian(values) for values in (dynamics, outputs, rows)]
    curvatures = [
        []
        if all(graph.is_affine[abs(value)] for value in values)
        else differentiator.curvature(values, weights[: len(values)])
        for values in (dynamics, outputs, rows)
    ]

    def program(
        values: Sequence[Term], jacobian: Sequence[Row], given: Leaves = leaves
    ) -> Program | None:
        return assemble(graph, given, values, jacobian) if values else None

    def curvature(values: Sequence[Term], weighed: Sequence[Term]) -> Program | None:
        return program(values, [{} for _ in values], leaves._replace(weights=weights[: len(weighed)]))

    return CompiledModel(
        is_continuous=scope.mark == RATE,
        dynamics=program(dynamics, jacobians[0]),
        outputs=program(outputs, jacobians[1]),
        expressions=program(rows, jacobians[2]),
        curvature=curvature(curvatures[0], dynamics),
        output_curvature=curvature(curvatures[1], outputs),
        expression_curvature=curvature(curvatures[2], rows),
        unused=scope.unused(),
    )
