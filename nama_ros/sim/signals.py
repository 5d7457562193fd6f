"""A log as named quantities over time, each with its reference and limits."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from nama_ros.mpc.arrays import Array, wrap_angles
from nama_ros.mpc.backends.targets import Targets
from nama_ros.mpc.description.constraints import LinearConstraint
from nama_ros.sim.log import Log
from nama_ros.sim.plant import initial_input


@dataclass(frozen=True)
class Signal:
    """`values` has one entry for each of the log's times; a held one has one for each step."""

    name: str
    kind: str  # state, output, input, rate or constraint
    values: Array
    held: bool
    reference: Array | None
    weight: float
    low: float
    high: float

    @property
    def limited(self) -> bool:
        return self.low > -math.inf or self.high < math.inf

    @property
    def violation(self) -> float:
        """How far it went past a limit. No controller can help the state that it starts from."""
        values = self.values if self.held else self.values[1:]
        return float(max(0.0, self.low - values.min(), values.max() - self.high))


def references(log: Log) -> tuple[Array, Array | None]:
    """The state reference at each of the log's times, and the output's if there are outputs."""
    problem = log.config.problem
    targets = Targets(problem)
    of_outputs = log.config.interface.reference_kind == "output"
    known: dict[bytes, tuple[Array, Array | None]] = {}

    def resolve(given: Array | None) -> tuple[Array, Array | None]:
        state, output = (None, given) if of_outputs else (given, None)
        target = targets.resolve(state, output_reference=output)[0][0]
        output = problem.output_reference if given is None else output
        return target, problem.C @ target if output is None and problem.ny else output

    rows = []
    for step in (*log.steps, log.steps[-1]):
        key = b"" if step.reference is None else step.reference.tobytes()
        if key not in known:
            known[key] = resolve(step.reference)
        rows.append(known[key])
    states, outputs = zip(*rows, strict=True)
    return np.array(states), np.array(outputs) if problem.ny else None


def signals_of(log: Log) -> list[Signal]:
    """States, outputs, inputs, input rates and named constraints, in that order."""
    problem = log.config.problem
    state_reference, output_reference = references(log)
    # An angle is shown as the controller sees it: within half a turn of its reference.
    states = log.states
    error = states - state_reference
    states = states + (wrap_angles(error, problem.angle_periods) - error)
    inputs = log.inputs
    first_limits = _first_stage(problem.input.min, 1), _first_stage(problem.input.max, 1)
    before = inputs[0] if log.steps[0].time else np.clip(initial_input(log.config), *first_limits)
    rates = np.diff(inputs, axis=0, prepend=[before]) / problem.dt

    def group(
        kind: str,
        names: Sequence[str],
        values: Array,
        limits: Any = None,
        reference: Array | None = None,
        weight: Array | None = None,
    ) -> list[Signal]:
        count = len(names)
        low = np.full(count, -math.inf) if limits is None else _first_stage(limits.min, 1)
        high = np.full(count, math.inf) if limits is None else _first_stage(limits.max, 1)
        weights = np.zeros(count) if weight is None else np.diag(_first_stage(weight, 2))
        targets = [None] * count if reference is None else reference.T
        held = len(values) == len(inputs)
        columns = zip(names, values.T, targets, weights, low, high, strict=True)
        return [Signal(name, kind, column, held, *rest) for name, column, *rest in columns]

    found = group("state", problem.state_names, states, problem.state, state_reference, problem.Q)
    if problem.ny:
        outputs = states @ problem.C.T
        found += group("output", problem.output_names, outputs, None, output_reference, problem.Qy)
    found += group("input", problem.input_names, inputs, problem.input)
    rate_names = [f"{name} rate" for name in problem.input_names]
    found += group("rate", rate_names, rates, problem.input_rate)
    for each in problem.constraints:
        if isinstance(each, LinearConstraint):
            found += group("constraint", *_rows(each, states, inputs), each)
    return found


def _rows(constraint: LinearConstraint, states: Array, inputs: Array) -> tuple[list[str], Array]:
    C, D = _first_stage(constraint.C, 2), _first_stage(constraint.D, 2)
    values = states[:-1] @ C.T + inputs @ D.T if D.any() else states @ C.T
    names = [f"{constraint.name}.{row}" for row in range(len(C))]
    return names if len(C) > 1 else [constraint.name], values


def _first_stage(array: Array, dimensions: int) -> Array:
    return array if array.ndim == dimensions else array[0]
