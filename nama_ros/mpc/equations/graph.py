"""An expression graph that holds each subexpression once.

A *node* is a number from 1 up, greater than those of its operands. A *term* is a node or its
negative, so that negation costs nothing and `a - b` shares its node with `b - a`.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable

import numpy as np

from nama_ros.mpc.equations.program import Op

Term = int

MAX_OPERATIONS = 200_000
MAX_EXPANDED_POWER = 64

# A node's kind is one of these, or an Op.
LEAF, SINE, COSINE = range(len(Op), len(Op) + 3)
ADD, MULTIPLY, DIVIDE = Op.ADD, Op.MULTIPLY, Op.DIVIDE
ZERO, ONE = 1, 2

ODD = {SINE, Op.SIGN, Op.ASIN, Op.ATAN, Op.SINH, Op.TANH, Op.ASINH, Op.ATANH, Op.CBRT, Op.ERF}
EVEN = {COSINE, Op.ABS, Op.COSH}
ON_LITERALS: dict[int, Callable[..., float]] = {
    DIVIDE: operator.truediv,
    Op.RATIO: lambda a, b: a / b if b else 0.0,
    Op.SQRT: math.sqrt,
    Op.ABS: abs,
    Op.SIGN: np.sign,
    Op.MIN: min,
    Op.MAX: max,
    Op.STEP: lambda a, b: (a > b) + (a == b) / 2,
    SINE: math.sin,
    COSINE: math.cos,
    Op.ASIN: math.asin,
    Op.ACOS: math.acos,
    Op.ATAN: math.atan,
    Op.ATAN2: math.atan2,
    Op.SINH: math.sinh,
    Op.COSH: math.cosh,
    Op.TANH: math.tanh,
    Op.ASINH: math.asinh,
    Op.ACOSH: math.acosh,
    Op.ATANH: math.atanh,
    Op.EXP: math.exp,
    Op.LOG: math.log,
    Op.POWER: math.pow,
    Op.FLOOR: math.floor,
    Op.CBRT: np.cbrt,
    Op.ERF: math.erf,
}


class NotFinite(ArithmeticError):
    """Literals alone give infinity or NaN."""


class TooManyOperations(Exception):
    pass


def signed(term: Term, sign: int) -> Term:
    """The term, negated if `sign` is negative."""
    return term if sign > 0 or term == ZERO else -term


def negative(term: Term) -> Term:
    return signed(term, -1)


class Graph:
    def __init__(self) -> None:
        # Indexed by node; the first entry of each is not used.
        self.kinds: list[int] = [LEAF]
        self.operands: list[tuple[Term, ...]] = [()]
        self.variables = [0]  # a bit for each variable that the node depends on
        self.is_affine = [True]
        self.literals: dict[Term, float] = {}
        self._terms: dict[float, Term] = {}
        self._nodes: dict[tuple[int, tuple[Term, ...]], int] = {}
        self._operations = 0
        self.literal(0.0)
        self.literal(1.0)

    def spend(self, operations: int) -> None:
        """Counts work that makes no node, so that the limit bounds the time too."""
        self._operations += operations
        if self._operations > MAX_OPERATIONS:
            raise TooManyOperations

    def variable(self, index: int) -> Term:
        return self._append(LEAF, (), 1 << index, True)

    def constant(self) -> Term:
        return self._append(LEAF, (), 0, True)

    def literal(self, value: float) -> Term:
        if not math.isfinite(value):
            raise NotFinite
        size = abs(value)
        if size not in self._terms:
            node = self._terms[size] = self.constant()
            self.literals[node], self.literals[-node] = size, -size
        return self._terms[size] if value >= 0 else -self._terms[size]

    def is_constant(self, term: Term) -> bool:
        return not self.variables[abs(term)]

    def is_reciprocal(self, node: int) -> bool:
        return self.kinds[node] in (DIVIDE, Op.RATIO) and self.operands[node][0] == ONE

    def add(self, a: Term, b: Term) -> Term:
        if abs(a) > abs(b):
            a, b = b, a
        if a == ZERO:
            return b
        if a in self.literals and b in self.literals:
            return self.literal(self.literals[a] + self.literals[b])
        if abs(a) == abs(b):
            return self.scale(2.0, a) if a == b else ZERO
        return self._node(ADD, a, b) if a > 0 else -self._node(ADD, -a, -b)

    def subtract(self, a: Term, b: Term) -> Term:
        return self.add(a, negative(b))

    def multiply(self, a: Term, b: Term) -> Term:
        return signed(self._product(*sorted((abs(a), abs(b)))), a * b)

    def scale(self, factor: float, a: Term) -> Term:
        return self.multiply(self.literal(factor), a)

    def square(self, a: Term) -> Term:
        return self.multiply(a, a)

    def reciprocal(self, a: Term) -> Term:
        return self.apply(DIVIDE, ONE, a)

    def divide(self, a: Term, b: Term) -> Term:
        """A product with the reciprocal, which other quotients and the derivatives then share."""
        if self.is_constant(a) and self.is_constant(b):
            return self.apply(DIVIDE, a, b)
        return self.multiply(a, self.reciprocal(b))

    def sine_and_cosine(self, a: Term) -> tuple[Term, Term]:
        return self.apply(SINE, a), self.apply(COSINE, a)

    def power(self, base: Term, exponent: Term) -> Term:
        if base in self.literals:
            if self.literals[base] == math.e:
                return self.apply(Op.EXP, exponent)
            return self.apply(Op.POWER, base, exponent)
        value = self.literals.get(exponent)
        if value is None or abs(value) > MAX_EXPANDED_POWER or (2 * value) % 1:
            return self.apply(Op.POWER, base, exponent)
        result = ONE
        for digit in f"{int(abs(value)):b}":
            result = self.multiply(self.square(result), base if digit == "1" else ONE)
        if value % 1:
            result = self.multiply(result, self.apply(Op.SQRT, base))
        return result if value >= 0 else self.reciprocal(result)

    def apply(self, kind: int, *operands: Term) -> Term:
        """Any operation but a sum or a product."""
        if all(operand in self.literals for operand in operands):
            try:
                return self.literal(float(ON_LITERALS[kind](*map(self.literals.get, operands))))
            except (ArithmeticError, ValueError):
                raise NotFinite from None
        if kind in (DIVIDE, Op.RATIO):
            a, b = operands
            if kind == DIVIDE and b == ZERO:
                raise NotFinite
            return ZERO if ZERO in operands else signed(self._node(kind, abs(a), abs(b)), a * b)
        if kind in ODD or kind in EVEN:
            return signed(self._node(kind, abs(operands[0])), operands[0] if kind in ODD else 1)
        return self._node(kind, *operands)

    def _product(self, a: int, b: int) -> Term:
        if a <= ONE:
            return b if a == ONE else ZERO
        if a in self.literals and b in self.literals:
            return self.literal(self.literals[a] * self.literals[b])
        (a_factor, a_rest), (b_factor, b_rest) = self._factored(a), self._factored(b)
        # Constant factors are gathered where that saves an operation at run time.
        if a_factor != ONE and b_factor != ONE:
            if (a_rest == ONE) != (b_rest == ONE):
                factor = self._product(*sorted((a_factor, b_factor)))
                return self._plain_product(factor, max(a_rest, b_rest))
            if self.literals.get(a_factor, 0.0) * self.literals.get(b_factor, 0.0) == 1:
                return self._plain_product(a_rest, b_rest)
        return self._node(MULTIPLY, a, b)

    def _plain_product(self, a: int, b: int) -> Term:
        a, b = sorted((a, b))
        return self._product(a, b) if a <= ONE else self._node(MULTIPLY, a, b)

    def _factored(self, node: int) -> tuple[int, int]:
        """The node's constant factor, and the rest of it."""
        if not self.variables[node]:
            return node, ONE
        if self.kinds[node] == MULTIPLY:
            a, b = self.operands[node]
            if not self.variables[a]:
                return a, b
            if not self.variables[b]:
                return b, a
        return ONE, node

    def _node(self, kind: int, *operands: Term) -> int:
        node = self._nodes.get((kind, operands))
        if node is None:
            self.spend(1)
            a, b = abs(operands[0]), abs(operands[-1])
            of_a, of_b = self.variables[a], self.variables[b]
            keeps_affine = kind == ADD or (kind == MULTIPLY and not (of_a and of_b))
            is_affine = not (of_a or of_b) or (
                keeps_affine and self.is_affine[a] and self.is_affine[b]
            )
            node = self._nodes[kind, operands] = self._append(kind, operands, of_a | of_b, is_affine)
        return node

    def _append(self, kind: int, operands: tuple[Term, ...], variables: int, is_affine: bool) -> int:
        self.kinds.append(kind)
        self.operands.append(operands)
        self.variables.append(variables)
        self.is_affine.append(is_affine)
        return len(self.kinds) - 1
