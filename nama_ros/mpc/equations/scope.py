"""Gives each name its meaning, and turns parsed equations into terms of a graph."""

from __future__ import annotations

import difflib
import re
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from nama_ros.mpc.equations.assembly import Leaves
from nama_ros.mpc.equations.errors import EQUATIONS_KEY, EquationError
from nama_ros.mpc.equations.functions import FUNCTIONS, NUMBERS, OPERATORS, without_prefix
from nama_ros.mpc.equations.graph import Graph, NotFinite, Term, negative
from nama_ros.mpc.equations.parsing import (
    NEXT,
    RATE,
    Equation,
    Step,
    parse_equations,
    parse_expression,
)
from nama_ros.mpc.equations.tokens import Source, Token, can_be_typed, plain, shortened

NAMES_SHOWN = 8
_NAME_RULE = "use letters, digits, _ and dots, and start with a letter"
_UNKNOWN_NAMES = {
    "t": "to use the time, pass it as a signal",
    "dt": "add it to model.constants",
    "e": "Euler's number is exp(1)",
}
_RATE_NAMES = ("{}_dot", "{}dot", "d{}", "d_{}", "dot_{}", "d{}dt", "d{}_dt", "{}\u0307")
_NEXT_NAMES = ("{}_next", "{}next", "next_{}", "{}_new", "{}_plus")


class Names(NamedTuple):
    states: tuple[str, ...]
    inputs: tuple[str, ...]
    signals: tuple[str, ...] = ()
    constants: tuple[str, ...] = ()
    outputs: tuple[str, ...] = ()


def _suggestion(name: str, known: Collection[str]) -> str:
    name = name[:100]
    same_letters = [each for each in known if each.lower() == name.lower()]
    close = same_letters or difflib.get_close_matches(
        name, [each for each in known if len(each) < 100], 1
    )
    return f" (did you mean {close[0]}?)" if close else ""


class Scope:
    """The declared names, and those that the equations define. A state's equation is under its
    name with its mark, such as x'."""

    def __init__(self, graph: Graph, leaves: Leaves, names: Names, text: str | None) -> None:
        self._graph = graph
        self._names = names
        self._terms: dict[str, Term] = {}
        self._roles: dict[str, list[str]] = {}
        self._equations: dict[str, Equation] = {}
        self._used: set[str] = set()
        self._source = Source(EQUATIONS_KEY, text or "")
        self.mark = ""
        for role, group, terms in (
            ("a state", names.states, leaves.states),
            ("an input", names.inputs, leaves.inputs),
            ("a signal", names.signals, leaves.signals),
            ("a constant", names.constants, leaves.constants),
        ):
            for name, term in zip(map(plain, group), terms, strict=True):
                self._terms[name] = term
                self._roles.setdefault(name, []).append(role)
        if text is not None:
            self._read_equations()

    def dynamics(self) -> list[Term]:
        return [self._use(plain(state) + self.mark) for state in self._names.states]

    def output(self, name: str) -> Term:
        if plain(name) not in self._terms:
            cause = f"the output {shortened(name)} has no equation{_suggestion(name, self._terms)}"
            raise EquationError(EQUATIONS_KEY, cause)
        return self._use(plain(name))

    def expression(self, key: str, text: str) -> Term:
        source = Source(key, text)
        try:
            steps = parse_expression(source)
            term = self._evaluate(source, steps)
        except EquationError:
            self._require_typable(key, [name for name in self._roles if name and name in plain(text)])
            raise
        self._refuse_doubtful_comments(source)
        self._used.update(_names_in(steps))
        return term

    def unused(self) -> tuple[str, ...]:
        """The names that no state's equation, output or expression so far depends on."""
        pending = list(self._used)
        used = set(pending)
        while pending:
            equation = self._equations.get(pending.pop())
            found = set(_names_in(equation.steps)) - used if equation else set()
            used |= found
            pending += found
        names = self._names
        defined = [name for name, equation in self._equations.items() if not equation.mark]
        candidates = (*names.inputs, *names.signals, *names.constants, *defined)
        return tuple(name for name in candidates if plain(name) not in used)

    def _use(self, name: str) -> Term:
        self._used.add(name)
        return self._terms[name]

    def _read_equations(self) -> None:
        self._require_typable(EQUATIONS_KEY, list(self._roles))
        for name in self._roles:
            if cause := self._ambiguity(name):
                raise EquationError(EQUATIONS_KEY, cause)
        for equation in parse_equations(self._source):
            self._define(equation)
        for state in map(plain, self._names.states):
            if not self.mark or state + self.mark not in self._equations:
                raise self._missing(state)
        self._refuse_doubtful_comments(self._source)
        for name in self._in_order():
            self._terms[name] = self._evaluate(self._source, self._equations[name].steps)

    @staticmethod
    def _require_typable(key: str, names: Sequence[str]) -> None:
        for name in names:
            if not can_be_typed(name):
                cause = f"the name {shortened(name)!r} cannot be typed in an equation: {_NAME_RULE}"
                raise EquationError(key, cause) from None

    def _ambiguity(self, name: str) -> str:
        roles = self._roles.get(name, ())
        if len(roles) < 2:
            return ""
        return f"{name} is declared twice, as {roles[0]} and as {roles[1]}"

    def _define(self, equation: Equation) -> None:
        name, mark = equation.token.text, equation.mark
        role = self._roles.get(name, [""])[0]
        if role == "a state" and not mark:
            cause = (
                f"{name} is a state: write {name}' = for its rate, or {name}+ = for its next value"
            )
        elif role not in ("", "a state"):
            cause = f"{name} is {role}, so it cannot have an equation"
        elif mark and not role:
            cause = f"{name} is not in model.state_names{_suggestion(name, self._names.states)}"
        elif mark and self.mark not in ("", mark):
            cause = "a model's equations must be all x' = (continuous) or all x+ = (discrete)"
        elif name + mark in self._equations:
            first = self._equations[name + mark].token
            cause = f'{name}{mark} is defined twice, first in "{self._source.quote(first)}" and again'
        else:
            self._equations[name + mark] = equation
            self.mark = self.mark or mark
            return
        raise self._source.error(equation.token, cause)

    def _missing(self, state: str) -> EquationError:
        cause = f"the state {state} has no equation"
        for mark, forms in ((RATE, _RATE_NAMES), (NEXT, _NEXT_NAMES)):
            for name in (plain(form.format(state)) for form in forms):
                if name in self._equations:
                    advice = f"{cause}: write {state}{mark} = instead of {name} ="
                    return self._source.error(self._equations[name].token, advice)
        typed = re.compile(rf"(?<![\w.]){re.escape(state)} ?['+] *=")
        for number, line in enumerate(self._source.lines, 1):
            if match := typed.search(plain(line)):
                advice = "outside a comment (YAML joins the lines of a text, unless it starts with |)"
                token = Token("name", state, number, *match.span())
                return self._source.error(token, f"{cause} {advice}")
        return EquationError(EQUATIONS_KEY, f"{cause}: add {state}{self.mark or RATE} = ...")

    def _refuse_doubtful_comments(self, source: Source) -> None:
        """`angle % (2 * pi)` must not pass for `angle` and a comment."""
        for comment in source.doubtful_comments:
            sign, meant = ("%", "mod(a, b)") if comment.text[0] == "%" else ("//", "floor(a / b)")
            try:
                steps = parse_expression(Source(source.key, comment.text[len(sign) :]))
            except EquationError:
                continue
            if all(
                name in self._terms or name in self._equations or without_prefix(name) in NUMBERS
                for name in _names_in(steps)
            ):
                cause = f"{sign} starts a comment here: write {meant}, or # for a comment"
                raise source.error(comment, cause)

    def _in_order(self) -> Iterator[str]:
        """The defined names, each after those that it uses."""
        done: set[str] = set()
        path = {"": iter(self._equations)}  # the names being visited, and what each has yet to use
        while path:
            current = next(reversed(path))
            name = next(path[current], None)
            if name is None:
                del path[current]
                done.add(current)
                if current:
                    yield current
            elif name in path:
                raise self._cycle(list(path)[list(path).index(name) :])
            elif name in self._equations and name not in done:
                path[name] = _names_in(self._equations[name].steps)

    def _cycle(self, names: list[str]) -> EquationError:
        shown = names if len(names) <= NAMES_SHOWN else [*names[: NAMES_SHOWN - 1], "...", names[-1]]
        cause = f"{names[0]} depends on itself: {' -> '.join([*shown, names[0]])}"
        return self._source.error(self._equations[names[0]].token, cause)

    def _evaluate(self, source: Source, steps: Sequence[Step]) -> Term:
        stack: list[Term] = []
        for action, token, count in steps:
            try:
                if action == "number":
                    stack.append(self._graph.literal(float(token.text)))
                elif action == "name":
                    stack.append(self._value(source, token))
                elif action == "rate":
                    stack.append(self._rate(source, token))
                elif action == "negate":
                    stack[-1] = negative(stack[-1])
                elif action == "call":
                    stack[-count:] = [self._call(source, token, stack[-count:])]
                else:
                    stack[-2:] = [OPERATORS[action](self._graph, *stack[-2:])]
            except NotFinite:
                zero = action == "/" and self._graph.literals.get(stack[-1]) == 0
                cause = (
                    "a division by zero" if zero else f"'{token.text}' gives no finite real number"
                )
                raise source.error(token, cause) from None
        return stack[0]

    def _value(self, source: Source, token: Token) -> Term:
        name = token.text
        if cause := self._ambiguity(name):
            raise source.error(token, cause)
        if name in self._terms:
            return self._terms[name]
        # Anywhere but in e^x, a bare e is more likely a name that was never defined.
        if without_prefix(name) in NUMBERS and (name != "e" or source.kind_after(token) == "^"):
            return self._graph.literal(NUMBERS[without_prefix(name)])
        if without_prefix(name) in FUNCTIONS:
            raise source.error(token, f"{name} is a function: write {name}(...)")
        known = [*self._roles, *(each for each in self._equations if can_be_typed(each)), "pi"]
        advice = f" ({_UNKNOWN_NAMES[name]})" if name in _UNKNOWN_NAMES else _suggestion(name, known)
        raise source.error(token, f"unknown name {shortened(name)}{advice}")

    def _rate(self, source: Source, token: Token) -> Term:
        if token.text + RATE not in self._equations:
            cause = f"{token.text}' is not defined: only a state with an equation x' = has a rate"
            raise source.error(token, cause)
        return self._terms[token.text + RATE]

    def _call(self, source: Source, token: Token, arguments: Sequence[Term]) -> Term:
        name, count = token.text, len(arguments)
        function = FUNCTIONS.get(without_prefix(name))
        is_value = name in self._terms or name in self._equations or without_prefix(name) in NUMBERS
        if is_value and (function is None or count == 1):
            other = f", or np.{name}(...) for the function" if function else ""
            cause = f"{name} is not a function: write {name} * (...) for a product{other}"
        elif function is None:
            cause = (
                f"unknown function {shortened(name)}{_suggestion(without_prefix(name), FUNCTIONS)}"
            )
        elif count == function.arguments or (count > function.arguments and function.takes_more):
            return function.build(self._graph, *arguments)
        else:
            wanted = f"{function.arguments}{' or more' * function.takes_more}"
            cause = f"{name} takes {wanted} argument{'s' * (wanted != '1')}, not {count}"
        raise source.error(token, cause)


def _names_in(steps: Sequence[Step]) -> Iterator[str]:
    for action, token, _ in steps:
        if action in ("name", "rate"):
            yield token.text + RATE * (action == "rate")
