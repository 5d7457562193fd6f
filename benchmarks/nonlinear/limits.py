"""The limits of a description, other than the inputs' own, as rows `min <= value <= max`."""

from __future__ import annotations

import math
from typing import NamedTuple

import casadi

from benchmarks.nonlinear.description import Bounds
from benchmarks.nonlinear.model import Model


class Row(NamedTuple):
    value: casadi.SX
    min: float
    max: float
    penalty: float
    from_stage_zero: bool  # it holds at stages 0..N-1, and otherwise at 1..N

    @property
    def binds(self) -> bool:
        return self.penalty > 0 and (self.min > -math.inf or self.max < math.inf)


def model_rows(model: Model) -> list[Row]:
    """The limits on states and on expressions, in the model's symbols."""
    rows = _entries(model.x, model.description.state, from_stage_zero=False)
    for each in model.description.constraints:
        value = model.expression(each.expression)
        from_zero = each.from_stage_zero or casadi.depends_on(value, model.u)
        rows.append(Row(value, *map(float, (each.min, each.max, each.penalty)), from_zero))
    return [row for row in rows if row.binds]


def limit_rows(model: Model, previous_input: casadi.SX) -> list[Row]:
    """The rate limits too."""
    d = model.description
    rates = _entries((model.u - previous_input) / d.dt, d.input_rate, from_stage_zero=True)
    return [row for row in rates if row.binds] + model_rows(model)


def _entries(values: casadi.SX, bounds: Bounds, from_stage_zero: bool) -> list[Row]:
    sides = zip(bounds.min, bounds.max, bounds.penalty, strict=True)
    return [Row(values[i], *side, from_stage_zero) for i, side in enumerate(sides)]
