"""A log as named quantities over time, each with its reference and limits."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from nama_ros.control.outputs import outputs_of
from nama_ros.mpc.arrays import Array, wrap_angles
from nama_ros.mpc.backends.targets import Targets
from nama_ros.sim.constraint_rows import constraint_rows
from nama_ros.sim.log import Log, Step
from nama_ros.sim.plant import initial_input
from nama_ros.sim.track import off_path


@dataclass(frozen=True)
class Quantity:
    """`values` has one entry for each of the log's times; a held one has one for each step."""

    name: str
    kind: str  # state, output, input, signal, rate, constraint or path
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
        below, above = values[values < self.low], values[values > self.high]
        return float(np.r_[0.0, self.low - below, above - self.high].max())


def references(log: Log) -> tuple[Array, Array | None]:
    """The state reference at each of the log's times, and the output's if there are outputs."""
    problem = log.config.problem
    targets = Targets(problem)
    known: dict[tuple[bytes, ...], tuple[Array, Array | None]] = {}

    def resolve(step: Step) -> tuple[Array, Array | None]:
        asked = _asked(log, step)
        state, held = (rows[0] for rows in targets.resolve(**asked))
        output = problem.output_reference if step.reference is None else asked.get("output_reference")
        if output is None and problem.ny:
            output = outputs_of(problem, state, held, step.signals)
        return state, output

    rows = []
    for step in (*log.steps, log.steps[-1]):
        key = tuple(
            b"" if each is None else each.tobytes() for each in (step.reference, step.signals)
        )
        if key not in known:
            known[key] = resolve(step)
        rows.append(known[key])
    states, outputs = zip(*rows, strict=True)
    return np.array(states), np.array(outputs) if problem.ny else None


def _asked(log: Log, step: Step) -> dict[str, Any]:
    """The arguments of that step's solve."""
    of_outputs = log.config.interface.reference_kind == "output"
    return {
        "output_reference" if of_outputs else "reference": step.reference,
        "signals": step.signals,
    }


def _as_the_controller_sees(log: Log, reference: Array) -> tuple[Array, Array]:
    """The states and their reference, with each angle in the turn that the controller takes it in.

    A free one is within half a turn of its reference. A limited one may go the long way round.
    """
    problem, states = log.config.problem, log.states
    error = states - reference
    near = states + (wrap_angles(error, problem.angle_periods) - error)
    is_limited = (problem.angle_periods > 0) & problem.state.limited
    if not is_limited.any():
        return near, reference
    targets, steps = Targets(problem), (*log.steps, log.steps[-1])
    seen = (
        targets.about(state=x, **_asked(log, step)) for x, step in zip(states, steps, strict=True)
    )
    placed = np.array([(each.state, each.states[0]) for each in seen])
    return np.where(is_limited, placed[:, 0], near), np.where(is_limited, placed[:, 1], reference)


def quantities_of(log: Log) -> list[Quantity]:
    """States, outputs, inputs, signals, input rates, named constraints, and any path's distance."""
    problem = log.config.problem
    state_reference, output_reference = references(log)
    states, state_reference = _as_the_controller_sees(log, state_reference)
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
    ) -> list[Quantity]:
        count = len(names)
        low = np.full(count, -math.inf) if limits is None else _first_stage(limits.min, 1)
        high = np.full(count, math.inf) if limits is None else _first_stage(limits.max, 1)
        weights = np.zeros(count) if weight is None else np.diag(_first_stage(weight, 2))
        targets = [None] * count if reference is None else reference.T
        held = len(values) == len(inputs)
        columns = zip(names, values.T, targets, weights, low, high, strict=True)
        return [Quantity(name, kind, column, held, *rest) for name, column, *rest in columns]

    tracked: tuple[Any, Any] = state_reference, output_reference
    if log.config.interface.pose_states:  # the controller makes its own references along a path
        tracked = None, None
    found = group("state", problem.state_names, states, problem.state, tracked[0], problem.Q)
    if problem.ny:
        outputs = log.outputs(states)
        found += group("output", problem.output_names, outputs, None, tracked[1], problem.Qy)
    found += group("input", problem.input_names, inputs, problem.input)
    found += group("signal", problem.signal_names, log.signals)
    rate_names = [f"{name} rate" for name in problem.input_names]
    found += group("rate", rate_names, rates, problem.input_rate)
    for each, names, values in named_rows(log, states):
        found += group("constraint", names, values, each)
    if (distances := off_path(log)) is not None:
        found += group("path", ["distance from it"], distances[:, None])
    return found


def named_rows(log: Log, states: Array) -> Iterator[tuple[Any, list[str], Array]]:
    """Each named constraint with its rows' names and values: one a step if it has an input in it."""
    inputs, signals = (np.vstack([each, each[-1]]) for each in (log.inputs, log.signals))
    for each, values, has_input in constraint_rows(log.true_problem, states, inputs, signals):
        names = [f"{each.name}.{row}" for row in range(each.size)]
        yield each, names if each.size > 1 else [each.name], values[:-1] if has_input else values


def _first_stage(array: Array, dimensions: int) -> Array:
    return array if array.ndim == dimensions else array[0]
