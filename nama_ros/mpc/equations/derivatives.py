"""Sparse symbolic derivatives. They are terms of the same graph, so they can be differentiated too.

A slope is 0 at a point where it would be infinite though the value is finite, as that of a square
root is at 0. At a kink it is the mean of the two sides.
"""

from __future__ import annotations

import heapq
import math
import sys
from collections.abc import Callable, Iterable, Sequence

from nama_ros.mpc.equations.graph import (
    ADD,
    COSINE,
    DIVIDE,
    LEAF,
    MULTIPLY,
    ONE,
    SINE,
    ZERO,
    Graph,
    Term,
    negative,
    signed,
)
from nama_ros.mpc.equations.program import Op

Row = dict[int, Term]  # the derivatives that are not always zero, by column or by node

# Where the exponential in 1 / (1 + exp(x)) overflows, the slope must not be 0 times infinity.
STEEPEST_EXPONENTIAL = 1e300


def _over(graph: Graph, x: Term) -> Term:
    return graph.apply(Op.RATIO, ONE, x)


def _over_root(graph: Graph, a: Term, b: Term) -> Term:
    return _over(graph, graph.apply(Op.SQRT, graph.add(a, b)))


def _power_by_base(graph: Graph, y: Term, x: Term, p: Term) -> Term:
    # p y / x, arranged so that a named exponent that equals 1 gives a slope of 1 at x = 0 too.
    is_one = ZERO
    if graph.is_constant(p):
        is_one = graph.subtract(
            ONE, graph.apply(Op.ABS, graph.apply(Op.SIGN, graph.subtract(p, ONE)))
        )
    rest = graph.apply(Op.RATIO, graph.subtract(y, graph.multiply(is_one, x)), x)
    return graph.add(graph.multiply(p, rest), is_one)


def _power_by_exponent(graph: Graph, y: Term, x: Term, p: Term) -> Term:
    size = graph.apply(Op.MAX, graph.apply(Op.ABS, x), graph.literal(sys.float_info.min))
    return graph.multiply(y, graph.apply(Op.LOG, size))


def _over_squares(graph: Graph, a: Term, b: Term) -> Term:
    return graph.apply(Op.RATIO, a, graph.add(graph.square(a), graph.square(b)))


# For each operand, the slope from the graph, the operation's value y, and the operands.
SLOPES: dict[int, tuple[Callable[..., Term], ...]] = {
    ADD: (lambda g, y, a, b: ONE, lambda g, y, a, b: ONE),
    MULTIPLY: (lambda g, y, a, b: b, lambda g, y, a, b: a),
    DIVIDE: (lambda g, y, a, b: g.reciprocal(b), lambda g, y, a, b: negative(g.divide(y, b))),
    Op.RATIO: (
        lambda g, y, a, b: _over(g, b),
        lambda g, y, a, b: negative(g.multiply(y, _over(g, b))),
    ),
    Op.SQRT: (lambda g, y, x: g.scale(0.5, _over(g, y)),),
    Op.CBRT: (lambda g, y, x: g.scale(1 / 3, _over(g, g.square(y))),),
    Op.POWER: (_power_by_base, _power_by_exponent),
    Op.ABS: (lambda g, y, x: g.apply(Op.SIGN, x),),
    Op.MIN: (lambda g, y, a, b: g.apply(Op.STEP, b, a), lambda g, y, a, b: g.apply(Op.STEP, a, b)),
    Op.MAX: (lambda g, y, a, b: g.apply(Op.STEP, a, b), lambda g, y, a, b: g.apply(Op.STEP, b, a)),
    Op.SIGN: (),
    Op.STEP: (),
    Op.FLOOR: (),
    LEAF: (),
    SINE: (lambda g, y, x: g.apply(COSINE, x),),
    COSINE: (lambda g, y, x: negative(g.apply(SINE, x)),),
    Op.ASIN: (lambda g, y, x: _over_root(g, ONE, -g.square(x)),),
    Op.ACOS: (lambda g, y, x: -_over_root(g, ONE, -g.square(x)),),
    Op.ATAN: (lambda g, y, x: g.reciprocal(g.add(ONE, g.square(x))),),
    Op.ATAN2: (
        lambda g, y, a, b: _over_squares(g, b, a),
        lambda g, y, a, b: negative(_over_squares(g, a, b)),
    ),
    Op.SINH: (lambda g, y, x: g.apply(Op.COSH, x),),
    Op.COSH: (lambda g, y, x: g.apply(Op.SINH, x),),
    Op.TANH: (lambda g, y, x: g.subtract(ONE, g.square(y)),),
    Op.ASINH: (lambda g, y, x: _over_root(g, g.square(x), ONE),),
    Op.ACOSH: (lambda g, y, x: _over_root(g, g.square(x), -ONE),),
    Op.ATANH: (lambda g, y, x: g.reciprocal(g.subtract(ONE, g.square(x))),),
    Op.EXP: (lambda g, y, x: g.apply(Op.MIN, y, g.literal(STEEPEST_EXPONENTIAL)),),
    Op.LOG: (lambda g, y, x: g.reciprocal(x),),
    Op.ERF: (lambda g, y, x: g.scale(2 / math.sqrt(math.pi), g.apply(Op.EXP, -g.square(x))),),
}


class Differentiator:
    """Differentiates by `columns`, the graph's first variables."""

    def __init__(self, graph: Graph, columns: Sequence[Term]) -> None:
        self._graph = graph
        self._columns = {node: index for index, node in enumerate(columns)}
        self._mask = (1 << len(columns)) - 1
        self._slopes: dict[int, Row] = {}

    def jacobian(self, values: Sequence[Term]) -> list[Row]:
        """Eliminates the inner nodes one by one, first the one that joins the fewest pairs.

        This is Markowitz's order. It does well both where forward and where reverse mode would.
        """
        graph = self._graph
        nodes = self._reached(values, self._mask)
        slopes = {node: dict(self._slopes_of(node)) for node in nodes}
        for row, value in enumerate(values):  # a row's number is negative, to tell it from a node
            slopes[~row] = {abs(value): signed(ONE, value)} if abs(value) in slopes else {}
        users: dict[int, dict[int, None]] = {node: {} for node in nodes}
        for user, operands in slopes.items():
            for operand in operands:
                users[operand][user] = None

        def pairs(node: int) -> int:
            return len(slopes[node]) * len(users[node])

        queue = sorted((pairs(node), node) for node in nodes if node not in self._columns)
        while queue:
            count, node = heapq.heappop(queue)
            if pairs(node) > count:
                heapq.heappush(queue, (pairs(node), node))
                continue
            graph.spend(pairs(node) // 2)
            operands = slopes.pop(node)
            for operand in operands:
                del users[operand][node]
            for user in users.pop(node):
                outer = slopes[user].pop(node)
                for operand, inner in operands.items():
                    self._accumulate(slopes[user], operand, graph.multiply(outer, inner))
                    users[operand][user] = None
        return [
            {self._columns[node]: term for node, term in sorted(slopes[~row].items()) if term != ZERO}
            for row in range(len(values))
        ]

    def curvature(self, values: Sequence[Term], weights: Sequence[Term]) -> list[Term]:
        """The second derivative of the values' weighted sum by each column."""
        graph = self._graph
        gradient: Row = {}
        for value, weight in zip(values, weights, strict=True):
            if not graph.is_affine[abs(value)]:
                self._accumulate(gradient, abs(value), signed(weight, value))
        for node in reversed(self._reached(gradient, self._mask)):
            for operand, slope in self._slopes_of(node).items():
                self._accumulate(gradient, operand, graph.multiply(gradient[node], slope))
        return [self._derivative(gradient.get(column, ZERO), column) for column in self._columns]

    def _derivative(self, value: Term, column: int) -> Term:
        graph = self._graph
        nodes = self._reached([value], graph.variables[column])
        graph.spend(len(nodes) // 2)
        derivatives = {column: ONE}
        for node in nodes:
            for operand, slope in self._slopes_of(node).items():
                if operand in derivatives:
                    self._accumulate(derivatives, node, graph.multiply(slope, derivatives[operand]))
        return signed(derivatives.get(abs(value), ZERO), value)

    def _accumulate(self, sums: Row, key: int, term: Term) -> None:
        sums[key] = self._graph.add(sums[key], term) if key in sums else term

    def _reached(self, values: Iterable[Term], mask: int) -> list[int]:
        """The nodes through which the variables of `mask` move the values, operands first."""
        variables = self._graph.variables
        found = {abs(value) for value in values if variables[abs(value)] & mask}
        pending = list(found)
        while pending:
            for operand in self._slopes_of(pending.pop()):
                if operand not in found and variables[operand] & mask:
                    found.add(operand)
                    pending.append(operand)
        return sorted(found)

    def _slopes_of(self, node: int) -> Row:
        """The node's derivative by each node that it is directly made of."""
        if node not in self._slopes:
            slopes = self._slopes[node] = {}
            for operand, slope in self._quotient_rule(node) or self._rule(node):
                if self._moves(operand):
                    self._accumulate(slopes, abs(operand), signed(slope, operand))
        return self._slopes[node]

    def _moves(self, term: Term) -> bool:
        return bool(self._graph.variables[abs(term)] & self._mask)

    def _rule(self, node: int) -> list[tuple[Term, Term]]:
        graph, operands = self._graph, self._graph.operands[node]
        rules = zip(operands, SLOPES[graph.kinds[node]], strict=False)
        return [(x, rule(graph, node, *operands)) for x, rule in rules if self._moves(x)]

    def _quotient_rule(self, node: int) -> list[tuple[Term, Term]]:
        """Shorter slopes for a product with a reciprocal, and for a tangent, which is one."""
        graph = self._graph
        if graph.kinds[node] != MULTIPLY:
            return []
        for above, reciprocal in (graph.operands[node], graph.operands[node][::-1]):
            if graph.is_reciprocal(reciprocal) and self._moves(reciprocal):
                below = graph.operands[reciprocal][1]
                kinds = graph.kinds[above], graph.kinds[below]
                if kinds == (SINE, COSINE) and graph.operands[above] == graph.operands[below]:
                    return [(graph.operands[above][0], graph.add(ONE, graph.square(node)))]
                return [(above, reciprocal), (below, negative(graph.multiply(node, reciprocal)))]
        return []
