"""The kinds of limit that a problem can have."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nama_ros.mpc import arrays
from nama_ros.mpc.arrays import Array
from nama_ros.mpc.errors import ConfigError


@dataclass(frozen=True, eq=False)
class Limits:
    """`min <= value <= max`. Each is a number, one a row, or one such row for each of N stages.

    A row with a finite `penalty` is soft, and costs `penalty * violation`.
    """

    min: Any = -math.inf
    max: Any = math.inf
    penalty: Any = math.inf

    @property
    def limited(self) -> Any:
        """Of a problem's own limits: for each row, whether it has one at any stage."""
        return np.atleast_2d(np.isfinite(self.min) | np.isfinite(self.max)).any(axis=0)

    def _checked(self, key: str, rows: int, horizon: int) -> Limits:
        low, high, penalty = (
            arrays.vector(f"{key}.{name}", getattr(self, name), rows, horizon, infinite=True)
            for name in ("min", "max", "penalty")
        )
        if (low == math.inf).any():
            raise ConfigError(f"{key}.min", "cannot be +inf; a free lower side is -.inf")
        if (high == -math.inf).any():
            raise ConfigError(f"{key}.max", "cannot be -inf; a free upper side is .inf")
        lows, highs = np.broadcast_arrays(low, high)
        for at in map(tuple, np.argwhere(lows > highs)):
            cause = f"{lows[at]:g} is above {key}.max, {highs[at]:g}, in entry {at[-1] + 1}"
            raise ConfigError(f"{key}.min", cause)
        if (penalty < 0).any():
            raise ConfigError(f"{key}.penalty", "cannot be negative")
        return Limits(low, high, penalty)


@dataclass(frozen=True, eq=False)
class LinearConstraint:
    """`min <= C x + D u <= max`, at stages 0..N-1; or at 1..N when it has no input in it.

    `from_stage_zero` keeps it at 0..N-1 even then, as it stays when an update makes its D zero.
    """

    name: str
    C: Any = None
    D: Any = None
    min: Any = -math.inf
    max: Any = math.inf
    penalty: Any = math.inf
    from_stage_zero: bool = False

    @property
    def first_stage(self) -> int:
        return 0 if self.from_stage_zero else _first_stage(self.D)

    @property
    def size(self) -> int:
        return int(self.C.shape[-2])

    def _checked(self, nx: int, nu: int, horizon: int) -> LinearConstraint:
        key = f"constraints.{self.name}"
        C, D = _row_matrices(key, self.C, self.D, nx, nu, horizon)
        limits = Limits(self.min, self.max, self.penalty)._checked(key, C.shape[-2], horizon)
        return replace(self, C=C, D=D, min=limits.min, max=limits.max, penalty=limits.penalty)


@dataclass(frozen=True, eq=False)
class ExpressionConstraint:
    """`min <= expression <= max`, at stages 0..N-1; or at 1..N when it has no input in it.

    The expression is text, or a text for each row. It may use the names of the states, inputs,
    signals and constants, and those that the equations define.
    """

    name: str
    expression: Any
    min: Any = -math.inf
    max: Any = math.inf
    penalty: Any = math.inf

    @property
    def rows(self) -> tuple[str, ...]:
        given = self.expression
        rows = tuple(given) if isinstance(given, (list, tuple)) else (given,)
        if not rows or not all(isinstance(row, str) for row in rows):
            raise ConfigError(
                f"constraints.{self.name}.expression", "must be text, or a list of texts"
            )
        return rows

    @property
    def size(self) -> int:
        return len(self.rows)

    def _checked(self, nx: int, nu: int, horizon: int) -> ExpressionConstraint:
        key = f"constraints.{self.name}"
        limits = Limits(self.min, self.max, self.penalty)._checked(key, self.size, horizon)
        expression = self.expression if isinstance(self.expression, str) else self.rows
        return ExpressionConstraint(self.name, expression, limits.min, limits.max, limits.penalty)


@dataclass(frozen=True, eq=False)
class SetConstraint:
    """`C x + D u` lies in `set`, a set of `nama_ros.solver`, at `stages` (default: wherever it can).

    A finite `penalty` makes it soft, at a cost of `penalty` times the Euclidean distance.
    """

    name: str
    set: Any
    C: Any = None
    D: Any = None
    penalty: float = math.inf
    stages: Sequence[int] | None = None

    @property
    def first_stage(self) -> int:
        return _first_stage(self.D)

    @property
    def size(self) -> int:
        return int(self.C.shape[-2])

    def _checked(self, nx: int, nu: int, horizon: int) -> SetConstraint:
        key = f"constraints.{self.name}"
        if not callable(getattr(self.set, "project", None)):
            raise ConfigError(f"{key}.set", "must be a set: an object with project(point)")
        C, D = _row_matrices(key, self.C, self.D, nx, nu, horizon)
        try:
            self.set.project(np.zeros(C.shape[-2])).reshape(C.shape[-2])
        except ValueError as error:
            raise ConfigError(f"{key}.set", f"does not fit {C.shape[-2]} row(s): {error}") from None
        allowed = range(_first_stage(D), _first_stage(D) + horizon)
        if self.stages is not None and not set(self.stages) <= set(allowed):
            raise ConfigError(f"{key}.stages", f"must lie in {allowed[0]}..{allowed[-1]}")
        return replace(self, C=C, D=D, penalty=_penalty(key, self.penalty))


@dataclass(frozen=True, eq=False)
class TerminalSet:
    """`x_N' P x_N / 2 <= level`, about the reference.

    "auto" is the largest level at which the LQR law keeps every limit. A finite `penalty` makes it
    soft, at a cost of `penalty` times the distance in the norm of P.
    """

    P: Any = "riccati"
    level: float | str = "auto"
    penalty: float = math.inf

    def _checked(self, nx: int) -> TerminalSet:
        key = "constraints.terminal"
        P = self.P if is_word(self.P, "riccati") else arrays.weight(f"{key}.P", self.P, nx)
        level = self.level
        if not is_word(level, "auto"):
            level = float(arrays.vector(f"{key}.level", level, 1, infinite=True)[0])
            if level < 0:
                raise ConfigError(f"{key}.level", "cannot be negative")
        return TerminalSet(P, level, _penalty(key, self.penalty))


def is_word(value: Any, word: str) -> bool:
    return isinstance(value, str) and value == word


def _first_stage(D: Any) -> int:
    return 0 if np.any(D) else 1


def _penalty(key: str, value: Any) -> float:
    penalty = float(arrays.vector(f"{key}.penalty", value, 1, infinite=True)[0])
    if penalty < 0:
        raise ConfigError(f"{key}.penalty", "cannot be negative")
    return penalty


def _row_matrices(key: str, C: Any, D: Any, nx: int, nu: int, horizon: int) -> tuple[Array, Array]:
    if C is None and D is None:
        raise ConfigError(key, "needs C, D or both")
    if C is None:
        D = arrays.matrix(f"{key}.D", D, None, nu, horizon)
        return arrays.frozen(np.zeros((D.shape[-2], nx))), D
    C = arrays.matrix(f"{key}.C", C, None, nx, horizon)
    if D is None:
        return C, arrays.frozen(np.zeros((C.shape[-2], nu)))
    return C, arrays.matrix(f"{key}.D", D, C.shape[-2], nu, horizon)
