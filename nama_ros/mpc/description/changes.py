"""A problem with some of its numbers changed, as `Controller.update` names them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

from nama_ros.mpc import arrays
from nama_ros.mpc.description.constraints import ExpressionConstraint, LinearConstraint, TerminalSet
from nama_ros.mpc.description.equations import checked_constants
from nama_ros.mpc.description.problem import Problem
from nama_ros.mpc.errors import ConfigError

_NOT_NUMBERS = ("name", "set", "stages", "from_stage_zero", "expression")


def with_changes(problem: Problem, changes: Mapping[str, Any], limits: Any) -> Problem:
    """`changes` holds fields of the problem, or None for those that stay."""
    given = {name: value for name, value in changes.items() if value is not None}
    if problem.equations is not None and (matrices := sorted(given.keys() & set("ABc"))):
        raise ConfigError(
            f"model.{matrices[0]}", "follows from the equations; change their constants"
        )
    if "constants" in given:
        given["constants"] = _changed_constants(problem, given["constants"])
    _require_same_size(problem, given)
    if limits is None:
        limits = {}
    if not isinstance(limits, Mapping):
        raise ConfigError("constraints", "limits must be a mapping, such as {'input': {'max': 1}}")
    named = {each.name: each for each in problem.constraints}
    built_in = {name: getattr(problem, name) for name in ("input", "input_rate", "state")}
    built_in["terminal"] = problem.terminal or TerminalSet()
    for name, numbers in limits.items():
        if name in named:
            named[name] = _changed_constraint(named[name], numbers, problem)
        elif name in built_in:
            given[name] = _changed(f"constraints.{name}", built_in[name], numbers)
        else:
            known = ", ".join([*built_in, *named])
            raise ConfigError(
                f"constraints.{name}", f"is no constraint of this problem; it has {known}"
            )
    return replace(problem, **given, constraints=tuple(named.values()))


def _changed_constants(problem: Problem, constants: Any) -> dict[str, float]:
    new = checked_constants(constants)
    for name in new.keys() - problem.constants.keys():
        known = ", ".join(problem.constants) or "none"
        raise ConfigError(
            f"model.constants.{name}", f"is no constant of this problem; it has {known}"
        )
    return {**problem.constants, **new}


def _require_same_size(problem: Problem, given: Mapping[str, Any]) -> None:
    """Before the rest is checked, whose errors would blame the fields that were left as they are."""
    for name, columns in ("A", problem.nx), ("B", problem.nu):
        if name in given:
            arrays.matrix(f"model.{name}", given[name], problem.nx, columns, problem.horizon)


def _changed(key: str, old: Any, numbers: Any) -> Any:
    allowed = [each.name for each in fields(old) if each.name not in _NOT_NUMBERS]
    if not isinstance(numbers, Mapping):
        raise ConfigError(key, f"must be a mapping with some of {', '.join(allowed)}")
    for name in numbers:
        if name not in allowed:
            raise ConfigError(f"{key}.{name}", f"unknown key; the keys here are {', '.join(allowed)}")
    return replace(old, **numbers)


def _changed_constraint(old: Any, numbers: Any, problem: Problem) -> Any:
    """It keeps its stages, whatever its D becomes."""
    key = f"constraints.{old.name}"
    new = _changed(key, old, numbers)._checked(problem.nx, problem.nu, problem.horizon)
    if isinstance(new, ExpressionConstraint):
        return new
    if new.first_stage > old.first_stage and isinstance(new, LinearConstraint):
        return replace(new, from_stage_zero=True)
    if new.first_stage != old.first_stage:
        cause = "would move it to other stages; pass a whole new problem to do that"
        raise ConfigError(f"{key}.D", cause)
    return new
