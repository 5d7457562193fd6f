"""Values, Jacobians and curvature of compiled equations, against CasADi's."""

import math
import operator
import random

import casadi as ca
import numpy as np
import pytest
from support.equations import run

from nama_ros.mpc.equations import Names, Op, compile_model
from nama_ros.mpc.equations.functions import FUNCTIONS

NAMES = Names(("x", "y", "z"), ("u", "w"), ("s",), ("a", "b"))
LEAVES = (*NAMES.states, *NAMES.inputs, *NAMES.signals, *NAMES.constants)
COLUMNS = 5
DEGREE = math.pi / 180

OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
IN_CASADI = {
    **{name: getattr(ca, name) for name in FUNCTIONS if hasattr(ca.SX, name)},
    "cot": lambda x: 1 / ca.tan(x),
    "sec": lambda x: 1 / ca.cos(x),
    "csc": lambda x: 1 / ca.sin(x),
    **{
        prefix + name: getattr(ca, f"a{name}")
        for name in ["sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh"]
        for prefix in ("a", "arc")
    },
    **{f"{f}d": lambda x, f=f: getattr(ca, f)(x * DEGREE) for f in ("sin", "cos", "tan")},
    **{
        f"a{f}d": lambda *x, f=f: getattr(ca, f"a{f}")(*x) / DEGREE
        for f in ["sin", "cos", "tan", "tan2"]
    },
    **dict.fromkeys(("deg2rad", "radians"), lambda x: x * DEGREE),
    **dict.fromkeys(("rad2deg", "degrees"), lambda x: x / DEGREE),
    **dict.fromkeys(("abs", "fabs", "absolute"), ca.fabs),
    **dict.fromkeys(("min", "minimum", "fmin"), ca.fmin),
    **dict.fromkeys(("max", "maximum", "fmax"), ca.fmax),
    **dict.fromkeys(("clip", "clamp"), lambda x, low, high: ca.fmin(ca.fmax(x, low), high)),
    **dict.fromkeys(("pow", "power"), operator.pow),
    "ln": ca.log,
    "log2": lambda x: ca.log(x) / math.log(2),
    "sgn": ca.sign,
    "square": lambda x: x * x,
    "cbrt": lambda x: ca.sign(x) * ca.fabs(x) ** (1 / 3),
    "mod": lambda x, period: x - period * ca.floor(x / period),
}


class Drawing:
    """Random equations, written for us and for CasADi at once, and smooth about a random point."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.symbols = ca.SX.sym("leaves", len(LEAVES))
        self.point = [self.random.uniform(-1.5, 1.5) for _ in LEAVES]
        self.known = {name: (self.symbols[i], self.point[i]) for i, name in enumerate(LEAVES)}
        self.lines = []

    def define(self, text, function, operands):
        """Adds an equation, unless it is too near a pole, a kink or the edge of its domain."""
        symbols, values = zip(*(self.known[name] for name in operands), strict=True)

        def at(*moves):
            return float(function(*(ca.DM(x + move) for x, move in zip(values, moves, strict=True))))

        value = at(*[0] * len(values))
        for move in 1e-3 * np.eye(len(values)):
            if not abs(at(*move) + at(*-move) - 2 * value) < 1e-4 or not abs(value) < 200:
                return False
        name = f"n{len(self.lines)}"
        self.lines.append(f"{name} = {text.format(*operands)}")
        self.known[name] = function(*symbols), value
        return True

    def operands(self, count):
        names = list(self.known)
        return [self.random.choice(self.random.choice([names, names[-4:]])) for _ in range(count)]

    def call(self, name):
        count = FUNCTIONS[name].arguments
        text = f"{name}({', '.join(['{}'] * count)})"
        return self.define(text, IN_CASADI[name], self.operands(count))

    def step(self):
        sign, number = self.random.choice(list(OPERATORS)), self.random.choice([1, 2, 0.5, -3, 1.7])
        apply = OPERATORS[sign]
        forms = [
            *[(f"{{}} {sign} {{}}", apply, 2)] * 4,
            (f"-{{}} {sign} ({{}} * {{}})", lambda p, q, r: apply(-p, q * r), 3),
            (f"{number} {sign} {{}}", lambda p: apply(number, p), 1),
            (f"{{}}^{number}", lambda p: p**number, 1),
            ("-{}", operator.neg, 1),
        ]
        if self.random.random() < 0.3:
            self.call(self.random.choice([*FUNCTIONS, *["sin", "cos", "tan"] * 8]))
        else:
            text, function, count = self.random.choice(forms)
            self.define(text, function, self.operands(count))

    def check(self):
        results = [list(self.known)[-1], *self.operands(2)]
        rates = [f"{state}' = {name}" for state, name in zip(NAMES.states, results, strict=True)]
        text = "\n".join(self.random.sample(self.lines + rates, len(self.lines) + 3))
        model = compile_model(text, NAMES)
        weights = [self.random.uniform(-1, 1) for _ in results]
        f, z = ca.vertcat(*(self.known[name][0] for name in results)), self.symbols[:COLUMNS]
        wanted = [f, ca.jacobian(f, z), ca.diag(ca.hessian(ca.dot(ca.DM(weights), f), z)[0])]
        expected = ca.Function("f", [self.symbols], wanted)(self.point)
        variables, constants = self.point[:-2], self.point[-2:]
        found = [*run(model.dynamics, variables, constants, COLUMNS), np.zeros(COLUMNS)]
        if model.curvature is not None:
            found[2] = run(model.curvature, variables + weights, constants)[0]
        for ours, theirs in zip(found, expected, strict=True):
            assert ours.ravel() == pytest.approx(theirs.full().ravel(), rel=1e-7, abs=1e-8), text


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function(name):
    checked = 0
    for seed in range(24):
        drawing = Drawing(seed)
        if drawing.call(name):
            drawing.check()
            checked += 1
    assert checked


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function_of_literals(name):
    arguments = [1.3 if "cosh" in name else 0.6, 0.25, 0.9][: FUNCTIONS[name].arguments]
    model = compile_model(None, NAMES, (("key", f"{name}({', '.join(map(str, arguments))})"),))
    assert len(model.expressions.operations) == 0
    value = run(model.expressions, [0.0] * 6, [0.0, 0.0])[0][0]
    assert value == pytest.approx(float(IN_CASADI[name](*arguments)), rel=1e-13)


def check_random_equations(seed):
    drawing = Drawing(seed)
    for _ in range(drawing.random.choice([3, 10, 30])):
        drawing.step()
    drawing.check()


def test_random_equations():
    for seed in range(200):
        check_random_equations(seed)


@pytest.mark.parametrize(
    ("text", "x", "slope"),
    [
        ("x * hypot(x, y)", 0, 0),
        ("x * sqrt(x^2 + y^2) + 2 * x", 0, 2),
        ("x * abs(x)", 0, 0),
        ("sign(x) * abs(x)^1.852", 0, 0),
        ("sqrt(max(x, 0))", -1, 0),
        ("sqrt(x) + cbrt(x) + x^0.3 + x^1.5 + atan2(y, x)", 0, 0),
        ("asin(x) + acosh(x) - acos(x)", 1, 0),
        ("x^a", 0, 1),
        ("x^b", 0, 0),
        ("x^b", -3, -6),
        ("x^(2 + y)", 0, 0),
        ("1 / (1 + exp(-100 * x))", -8, 0),
        ("tanh(1000 * x)", 5, 0),
        ("max(x, 0)", 0, 0.5),
    ],
)
def test_a_slope_is_finite_where_the_value_is(text, x, slope):
    program = compile_model(None, NAMES, (("key", text),)).expressions
    value, jacobian = run(program, [x, 0, 0, 0, 0, 0], [1.0, 2.0], COLUMNS)
    assert np.isfinite(value).all()
    assert jacobian[0] == pytest.approx([slope, 0, 0, 0, 0], abs=1e-200)


@pytest.mark.parametrize(
    ("text", "for_value", "for_jacobian"),
    [
        ("a * x / b - y * (a + b)^2", 2, 0),
        ("-(x - y)", 1, 0),
        ("sin(x - y) + cos(y - x)", 3, 2),
        ("s^4", 2, 0),
    ],
)
def test_what_is_left_to_do_at_run_time(text, for_value, for_jacobian):
    program = compile_model(None, NAMES, (("key", text),)).expressions
    codes = program.operations[program.setup_count :, 0].tolist()
    assert program.value_count == for_value
    assert len(codes) == for_value + for_jacobian
    assert Op.DIVIDE not in codes and Op.POWER not in codes


def test_only_entries_that_can_differ_from_zero_are_kept():
    program = compile_model("x' = w * x + s; y' = floor(x) + a; z' = y - z + z", NAMES).dynamics
    assert program.row_start.tolist() == [0, 2, 2, 3]
    assert program.columns.tolist() == [0, 4, 1]
