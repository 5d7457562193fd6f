"""The kernel's own vectorised functions, against NumPy's, over every magnitude."""

import numpy as np
import pytest

from nama_ros.mpc.backends.extension import instruction_sets
from nama_ros.mpc.equations import Names, compile_model
from nama_ros.mpc.equations.evaluation import Function

RANDOM = np.random.default_rng(0)
EDGES = [0, 5e-324, 1e-300, 709.7, 709.9, 745, 1e22, 1.7e308, np.inf, np.nan]
SIZES = np.r_[
    10 ** RANDOM.uniform(-12, 12, 300), RANDOM.uniform(0, 40, 300), np.pi / 4 * np.arange(17)
]
POINTS = np.r_[SIZES, EDGES, -SIZES, np.negative(EDGES)]
PAIRS = np.r_[np.c_[POINTS, RANDOM.permutation(POINTS)], [[0, 0], [0, 1], [0, -1], [1, 0], [-1, 0]]]


@pytest.mark.parametrize("instruction_set", instruction_sets())
@pytest.mark.parametrize("name", ["sin", "cos", "tan", "exp", "log", "tanh", "arctan", "arctan2"])
def test_a_function_is_right_to_round_off(name, instruction_set, monkeypatch):
    monkeypatch.setenv("NAMA_KERNEL", instruction_set)
    arguments = PAIRS.T if name == "arctan2" else PAIRS.T[:1]
    text = f"{name}({', '.join('ab'[: len(arguments)])})"
    program = compile_model(None, Names(("a",), ("b",), (), (), ()), (("key", text),)).expressions
    function = Function(program, [])
    with np.errstate(all="ignore"):
        expected = getattr(np, name)(*arguments)
    found = [function(pair)[0] for pair in PAIRS]
    np.testing.assert_allclose(
        found, expected, rtol=2e-15, atol=3e-16 if name in ("sin", "cos") else 1e-300
    )
