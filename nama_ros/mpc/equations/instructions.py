"""Chooses the kernel's operations for a graph's nodes, as few as it can.

A product is fused into the sums that use it. A node is computed either as itself or as its negative,
whichever spares a negation.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from nama_ros.mpc.equations.graph import (
    ADD,
    COSINE,
    DIVIDE,
    EVEN,
    LEAF,
    MULTIPLY,
    ODD,
    SINE,
    Graph,
    Term,
    negative,
)
from nama_ros.mpc.equations.program import Op

Formula = tuple[int, tuple[Term, ...]]  # a kind, and its operands


class Instruction(NamedTuple):
    code: int
    results: tuple[Term, ...]
    operands: tuple[Term, ...]


def select(
    graph: Graph, values: Sequence[Term], entries: Sequence[Term]
) -> tuple[list[Instruction], list[Instruction], list[Instruction]]:
    """The instructions for the set-up, for the values, and for the Jacobian's entries."""
    selection = _Selection(graph, [*values, *entries])
    return selection.setup, selection.compute(values), selection.compute(entries)


def _operands_first(
    terms: Iterable[Term], operands: Callable[[int], Sequence[Term]], seen: set[int]
) -> list[int]:
    """The nodes not yet seen, depth first, so that few results wait to be used."""
    order = []
    pending = [abs(term) for term in terms][::-1]
    while pending:
        node = pending.pop()
        if node < 0:
            order.append(-node)
        elif node not in seen:
            seen.add(node)
            pending.append(-node)
            pending += map(abs, operands(node))
    return order


def _fused(graph: Graph, results: Sequence[Term]) -> dict[int, Formula]:
    """A formula for each node that is computed, after those of its operands."""
    nodes = _operands_first(results, graph.operands.__getitem__, set())
    formulas = {node: (graph.kinds[node], graph.operands[node]) for node in nodes}
    users = defaultdict(list)
    for node in nodes:
        for operand in graph.operands[node]:
            users[abs(operand)].append(node)
    kept = set(map(abs, results))
    inner = [node for node in nodes if node not in kept and not graph.is_constant(node)]

    def other_operand(user: int, node: int) -> Term:
        a, b = graph.operands[user]
        return b if abs(a) == node else a

    for node in filter(graph.is_reciprocal, inner):
        user = users[node][0]
        if len(users[node]) == 1 and formulas[user][0] == MULTIPLY:
            kind, (_, below) = formulas.pop(node)
            formulas[user] = kind, (other_operand(user, node), below)
    products = [node for node in inner if node in formulas and formulas[node][0] == MULTIPLY]
    for node in sorted(products, key=lambda node: len(users[node])):
        if all(user in formulas and formulas[user][0] == ADD for user in users[node]):
            _, (a, b) = formulas.pop(node)
            for user in users[node]:
                factor = a if node in graph.operands[user] else -a
                formulas[user] = Op.MULTIPLY_ADD, (factor, b, other_operand(user, node))
    return formulas


def _ways(formula: Formula, sign: int) -> list[Formula]:
    """The single operations that give a formula's value, or with a negative `sign` its negative."""
    kind, operands = formula
    a, b = operands[0] * sign, operands[-1]
    if kind == ADD:
        b *= sign
        return [(ADD, (a, b)), (Op.SUBTRACT, (a, -b)), (Op.SUBTRACT, (b, -a))]
    if kind in (MULTIPLY, DIVIDE, Op.RATIO):
        return [(kind, (a, b)), (kind, (-a, -b))]
    if kind == Op.MULTIPLY_ADD:
        b, c = operands[1], b * sign
        return [
            (kind, (a, b, c)),
            (Op.MULTIPLY_SUBTRACT, (a, b, -c)),
            (Op.SUBTRACT_PRODUCT, (-a, b, c)),
            (Op.SUBTRACT_PRODUCT, (a, -b, c)),
            (kind, (-a, -b, c)),
            (Op.MULTIPLY_SUBTRACT, (-a, -b, -c)),
        ]
    if kind in ODD:
        return [(kind, (a,))]
    if sign < 0:
        return []
    return [formula, (kind, (-a,))] if kind in EVEN else [formula]


class _Selection:
    def __init__(self, graph: Graph, results: Sequence[Term]) -> None:
        self.setup: list[Instruction] = []
        self._graph = graph
        self._formulas = _fused(graph, results)
        self._seen = {node for node, (kind, _) in self._formulas.items() if kind == LEAF}
        self._held = self._seen | {-node for node in self._seen if node in graph.literals}
        # A constant's negative is as good as held, since the set-up makes it.
        constants = [node for node in self._formulas if graph.is_constant(node)]
        self._constants = {*constants, *(-node for node in constants)}
        self._wanted = self._wanted_signs(results)
        self._section: list[Instruction] = []

    def compute(self, terms: Sequence[Term]) -> list[Instruction]:
        self._section = []
        for term in terms:
            for node in _operands_first([term], lambda node: self._formulas[node][1], self._seen):
                if node not in self._held and -node not in self._held:
                    self._compute(node)
            self._hold(term)
        return self._section

    def _wanted_signs(self, results: Sequence[Term]) -> dict[int, int]:
        """The sign to compute a node with, where its users are not indifferent."""
        formulas = {
            node: each for node, each in self._formulas.items() if node not in self._constants
        }
        possible = self._held | self._constants
        needed = list(results)
        for node, formula in formulas.items():
            if formula[0] == LEAF:
                continue
            signs = [
                sign
                for sign in (1, -1)
                if any(possible.issuperset(operands) for _, operands in _ways(formula, sign))
            ]
            possible.update(node * sign for sign in signs or [1])
            if formula[0] not in EVEN and not _ways(formula, -1):
                needed += formula[1]
        wanted: dict[int, int] = {}

        def want(terms: Iterable[Term]) -> None:
            for term in terms:
                if term in possible and term not in self._constants:
                    wanted[abs(term)] = 1 if term > 0 else -1
                    possible.discard(-term)

        want(needed)
        for node, formula in reversed(formulas.items()):
            if node in wanted and formula[0] != LEAF:
                ways = (operands for _, operands in _ways(formula, wanted[node]))
                want(next(filter(possible.issuperset, ways), ()))
        return wanted

    def _compute(self, node: int) -> None:
        formula, wanted = self._formulas[node], self._wanted.get(node, 1)
        for sign in (wanted, -wanted):
            ways = _ways(formula, sign)
            for way in ways:
                if self._held.issuperset(way[1]):
                    return self._emit(way, node * sign)
            for way in ways:
                if all(term in self._held or term in self._constants for term in way[1]):
                    return self._emit(way, node * sign)
        return self._emit(formula, node)

    def _hold(self, term: Term) -> None:
        if term not in self._held:
            self._emit((Op.NEGATE, (negative(term),)), term)

    def _emit(self, formula: Formula, result: Term) -> None:
        kind, operands = formula
        for operand in operands:
            self._hold(operand)
        results: tuple[Term, ...] = (result,)
        if kind in (SINE, COSINE):
            kind, results = Op.SIN_COS, self._graph.sine_and_cosine(operands[0])
        self._held.update(results)
        section = self.setup if result in self._constants else self._section
        section.append(Instruction(kind, results, operands))
