"""The functions that an equation may call, under their MATLAB and NumPy names."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial, reduce
from typing import NamedTuple

from nama_ros.mpc.equations.graph import COSINE, ONE, SINE, Graph, Term, negative
from nama_ros.mpc.equations.program import Op

Builder = Callable[..., Term]  # takes the graph, and a term for each argument

PREFIXES = ("np", "numpy", "math")
NUMBERS = {"pi": math.pi, "\N{GREEK SMALL LETTER PI}": math.pi, "e": math.e}


class BuiltIn(NamedTuple):
    build: Builder
    arguments: int = 1
    takes_more: bool = False


def _operation(kind: int) -> Builder:
    return lambda graph, *operands: graph.apply(kind, *operands)


def _over_all(kind: int) -> Builder:
    return lambda graph, *operands: reduce(partial(graph.apply, kind), operands)


def _scaled(factor: float, build: Builder) -> Builder:
    return lambda graph, *operands: graph.scale(factor, build(graph, *operands))


def _of(outer: Builder, inner: Builder) -> Builder:
    return lambda graph, *operands: outer(graph, inner(graph, *operands))


def _tan(graph: Graph, x: Term) -> Term:
    return graph.divide(*graph.sine_and_cosine(x))


def _cot(graph: Graph, x: Term) -> Term:
    return graph.divide(*reversed(graph.sine_and_cosine(x)))


def _radians(graph: Graph, x: Term) -> Term:
    return graph.scale(math.pi / 180, x)


def _degrees(graph: Graph, x: Term) -> Term:
    return graph.scale(180 / math.pi, x)


def _hypot(graph: Graph, *sides: Term) -> Term:
    return graph.apply(Op.SQRT, reduce(graph.add, map(graph.square, sides)))


def _ceil(graph: Graph, x: Term) -> Term:
    return negative(graph.apply(Op.FLOOR, negative(x)))


def _mod(graph: Graph, x: Term, period: Term) -> Term:
    # A true division: 49 times the reciprocal of 49 is less than 1.
    turns = graph.apply(Op.FLOOR, graph.apply(Op.DIVIDE, x, period))
    return graph.subtract(x, graph.multiply(turns, period))


def _clip(graph: Graph, x: Term, low: Term, high: Term) -> Term:
    return graph.apply(Op.MIN, graph.apply(Op.MAX, x, low), high)


_sin, _cos, _log = _operation(SINE), _operation(COSINE), _operation(Op.LOG)
_BY_NAMES = {
    "sin": BuiltIn(_sin),
    "cos": BuiltIn(_cos),
    "tan": BuiltIn(_tan),
    "cot": BuiltIn(_cot),
    "sec": BuiltIn(_of(Graph.reciprocal, _cos)),
    "csc": BuiltIn(_of(Graph.reciprocal, _sin)),
    "asin arcsin": BuiltIn(_operation(Op.ASIN)),
    "acos arccos": BuiltIn(_operation(Op.ACOS)),
    "atan arctan": BuiltIn(_operation(Op.ATAN)),
    "atan2 arctan2": BuiltIn(_operation(Op.ATAN2), 2),
    "sind": BuiltIn(_of(_sin, _radians)),
    "cosd": BuiltIn(_of(_cos, _radians)),
    "tand": BuiltIn(_of(_tan, _radians)),
    "asind": BuiltIn(_of(_degrees, _operation(Op.ASIN))),
    "acosd": BuiltIn(_of(_degrees, _operation(Op.ACOS))),
    "atand": BuiltIn(_of(_degrees, _operation(Op.ATAN))),
    "atan2d": BuiltIn(_of(_degrees, _operation(Op.ATAN2)), 2),
    "deg2rad radians": BuiltIn(_radians),
    "rad2deg degrees": BuiltIn(_degrees),
    "sinh": BuiltIn(_operation(Op.SINH)),
    "cosh": BuiltIn(_operation(Op.COSH)),
    "tanh": BuiltIn(_operation(Op.TANH)),
    "asinh arcsinh": BuiltIn(_operation(Op.ASINH)),
    "acosh arccosh": BuiltIn(_operation(Op.ACOSH)),
    "atanh arctanh": BuiltIn(_operation(Op.ATANH)),
    "exp": BuiltIn(_operation(Op.EXP)),
    "expm1": BuiltIn(lambda graph, x: graph.subtract(graph.apply(Op.EXP, x), ONE)),
    "log ln": BuiltIn(_log),
    "log1p": BuiltIn(lambda graph, x: _log(graph, graph.add(ONE, x))),
    "log10": BuiltIn(_scaled(1 / math.log(10), _log)),
    "log2": BuiltIn(_scaled(1 / math.log(2), _log)),
    "erf": BuiltIn(_operation(Op.ERF)),
    "sqrt": BuiltIn(_operation(Op.SQRT)),
    "cbrt": BuiltIn(_operation(Op.CBRT)),
    "square": BuiltIn(Graph.square),
    "pow power": BuiltIn(Graph.power, 2),
    "hypot": BuiltIn(_hypot, 2, takes_more=True),
    "abs fabs absolute": BuiltIn(_operation(Op.ABS)),
    "sign sgn": BuiltIn(_operation(Op.SIGN)),
    "min minimum fmin": BuiltIn(_over_all(Op.MIN), 2, takes_more=True),
    "max maximum fmax": BuiltIn(_over_all(Op.MAX), 2, takes_more=True),
    "clip clamp": BuiltIn(_clip, 3),
    "floor": BuiltIn(_operation(Op.FLOOR)),
    "ceil": BuiltIn(_ceil),
    "mod": BuiltIn(_mod, 2),
}
FUNCTIONS = {name: function for names, function in _BY_NAMES.items() for name in names.split()}
OPERATORS: dict[str, Builder] = {
    "+": Graph.add,
    "-": Graph.subtract,
    "*": Graph.multiply,
    "/": Graph.divide,
    "^": Graph.power,
}


def without_prefix(name: str) -> str:
    prefix, _, rest = name.partition(".")
    return rest if rest and prefix in PREFIXES else name
