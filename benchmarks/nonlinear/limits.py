"""The limits of a description, other than the inputs' own, as rows `min <= value <= max`."""

from __future__ import annotations

import math
from typing import NamedTuple

import casadi

from benchmarks.nonlinear.model import Model


class Row(NamedTuple):
    value: casadi.SX
    min: float
    max: float
    penalty: float
    from_stage_zero: bool  # it holds at stages 0..N-1, and otherwise at 1..N


def limit_rows(model: Model, previous_input: casadi.SX) -> list[Row]:
    """The rows that limit anything, in the model's symbols and that of the previous input."""
    d, rows = model.description, []
    for values, bounds, from_zero in (
        ((model.u - previous_input) / d.dt, d.input_rate, True),
        (model.x, d.state, False),
    ):
        sides = zip(bounds.min, bounds.max, bounds.penalty, strict=True)
        rows += [Row(values[i], *side, from_zero) for i, side in enumerate(sides)]
    for each in d.constraints:
        value = model.expression(each.expression)
        from_zero = each.from_stage_zero or casadi.depends_on(value, model.u)
        rows.append(Row(value, *map(float, (each.min, each.max, each.penalty)), from_zero))
    return [row for row in rows if row.penalty > 0 and (row.min > -math.inf or row.max < math.inf)]
