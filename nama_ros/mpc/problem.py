"""A linear MPC problem, as its user states it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nama_ros.mpc import arrays
from nama_ros.mpc.constraints import Limits, LinearConstraint, SetConstraint, TerminalSet, is_word
from nama_ros.mpc.errors import ConfigError

MAX_HORIZON = 100_000
MAX_STATES = 1000
MAX_INPUTS = 1000
# Bounds the memory, which grows as horizon x ((states + inputs)^2 + entries of the constraints).
MAX_ENTRIES = 100_000_000

BUILT_IN_CONSTRAINTS = ("input", "input_rate", "state", "terminal")


@dataclass(frozen=True, eq=False)
class Problem:
    """`x+ = A x + B u + c` in discrete time, with its cost, limits and reference.

    A, B, c, Q, R, R_delta, Qy and all limits may vary with time: give them a leading axis of length
    `horizon`. Once built, every field is a full read-only array. `dataclasses.replace` makes a
    changed copy. Errors name the key that the value has in a parameter file.
    """

    A: Any
    B: Any
    horizon: int
    Q: Any = 0.0
    R: Any = 0.0
    dt: float = 1.0
    c: Any = 0.0
    R_delta: Any = 0.0
    QN: Any = "riccati"
    C: Any = None  # outputs y = C x; None for no outputs
    Qy: Any = 0.0
    input: Limits = field(default_factory=Limits)
    input_rate: Limits = field(default_factory=Limits)  # per second
    state: Limits = field(default_factory=Limits)
    constraints: Sequence[LinearConstraint | SetConstraint] = ()
    terminal: TerminalSet | None = None
    state_reference: Any = 0.0
    input_reference: Any = 0.0  # or "steady": the input that holds the state reference
    output_reference: Any = None
    angle_periods: Any = 0.0  # a full turn (2 pi, or 360) for each state that is an angle, else 0
    state_names: Sequence[str] = ()
    input_names: Sequence[str] = ()
    output_names: Sequence[str] = ()

    def __post_init__(self) -> None:
        self._check_model()
        self._check_outputs()
        self._check_cost()
        self._check_constraints()
        self._check_reference()
        self._check_names()

    @property
    def nx(self) -> int:
        return int(self.B.shape[-2])

    @property
    def nu(self) -> int:
        return int(self.B.shape[-1])

    @property
    def ny(self) -> int:
        return 0 if self.C is None else int(self.C.shape[0])

    def _set(self, **values: Any) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)

    def _check_model(self) -> None:
        horizon = arrays.vector("horizon", self.horizon, 1)[0]
        if not (1 <= horizon <= MAX_HORIZON and horizon == int(horizon)):
            cause = f"must be a whole number from 1 to {MAX_HORIZON}, not {horizon:g}"
            raise ConfigError("horizon", cause)
        dt = float(arrays.vector("model.dt", self.dt, 1)[0])
        if dt <= 0:
            raise ConfigError("model.dt", f"must be positive, not {dt:g}")
        N = int(horizon)
        A, B, c = checked_dynamics(self.A, self.B, self.c, N)
        self._set(horizon=N, dt=dt, A=A, B=B, c=c)
        self._check_size(0)
        periods = arrays.vector("model.angles", self.angle_periods, self.nx)
        if (periods < 0).any():
            raise ConfigError("model.angles", "a period cannot be negative")
        self._set(angle_periods=periods)

    def _check_size(self, constraint_rows: int) -> None:
        width = self.nx + self.nu + 8  # with the padding and bookkeeping that any row has
        entries = self.horizon * width * (width + constraint_rows)
        if entries > MAX_ENTRIES:
            cause = (
                f"{self.horizon} stages of {self.nx} states, {self.nu} inputs and {constraint_rows} "
                f"named rows need {entries:.3g} stored entries; the limit is {MAX_ENTRIES:.0e}"
            )
            raise ConfigError("horizon", cause)

    def _check_outputs(self) -> None:
        if self.C is not None:
            self._set(C=arrays.matrix("model.C", self.C, None, self.nx, 0))
            self._set(Qy=arrays.weight("cost.Qy", self.Qy, self.ny, self.horizon))
        elif arrays.numbers("cost.Qy", self.Qy).any():
            raise ConfigError("cost.Qy", "weighs outputs, but model.C defines none")
        elif self.output_reference is not None:
            raise ConfigError("reference.output", "is given, but model.C defines no outputs")

    def _check_cost(self) -> None:
        self._set(
            Q=arrays.weight("cost.Q", self.Q, self.nx, self.horizon),
            R=arrays.weight("cost.R", self.R, self.nu, self.horizon),
            R_delta=arrays.weight("cost.R_delta", self.R_delta, self.nu, self.horizon),
        )
        if not is_word(self.QN, "riccati"):
            self._set(QN=arrays.weight("cost.QN", self.QN, self.nx))

    def _check_constraints(self) -> None:
        nx, nu, N = self.nx, self.nu, self.horizon
        self._set(
            input=self.input._checked("constraints.input", nu, N),
            input_rate=self.input_rate._checked("constraints.input_rate", nu, N),
            state=self.state._checked("constraints.state", nx, N),
            constraints=tuple(each._checked(nx, nu, N) for each in self.constraints),
            terminal=None if self.terminal is None else self.terminal._checked(nx),
        )
        if np.isfinite(self.input.penalty).any():
            raise ConfigError("constraints.input.penalty", "input limits are always hard")
        taken = set(BUILT_IN_CONSTRAINTS)
        for each in self.constraints:
            if each.name in taken:
                raise ConfigError(f"constraints.{each.name}", "this name is already in use")
            taken.add(each.name)
        self._check_size(sum(each.C.shape[-2] for each in self.constraints))

    def _check_reference(self) -> None:
        self._set(state_reference=arrays.vector("reference.state", self.state_reference, self.nx))
        if not is_word(self.input_reference, "steady"):
            self._set(input_reference=arrays.vector("reference.input", self.input_reference, self.nu))
        if self.output_reference is not None:
            outputs = arrays.vector("reference.output", self.output_reference, self.ny)
            self._set(output_reference=outputs)

    def _check_names(self) -> None:
        for kind, letter, count in (
            ("state", "x", self.nx),
            ("input", "u", self.nu),
            ("output", "y", self.ny),
        ):
            key = f"model.{kind}_names"
            names = tuple(getattr(self, f"{kind}_names"))
            names = names or tuple(f"{letter}{i}" for i in range(count))
            if len(names) != count:
                raise ConfigError(key, f"must have {count} name(s), not {len(names)}")
            if not all(isinstance(name, str) and name.strip() for name in names):
                raise ConfigError(key, "each name must be text, and not empty")
            if len(set(names)) != count:
                raise ConfigError(key, f"repeats {max(names, key=names.count)!r}")
            self._set(**{f"{kind}_names": names})


def checked_dynamics(A: Any, B: Any, c: Any, stages: int = 0) -> tuple[Any, Any, Any]:
    """A, B and c as arrays that fit each other."""
    A = arrays.numbers("model.A", A)
    nx = A.shape[-1] if A.ndim >= 2 else math.isqrt(A.size)
    if nx == 0 or (A.shape[-2] != nx if A.ndim >= 2 else nx * nx != A.size):
        raise ConfigError("model.A", f"must be square, not {arrays.describe(A.shape)}")
    if nx > MAX_STATES:
        raise ConfigError("model.A", f"has {nx} states; the limit is {MAX_STATES}")
    A = arrays.matrix("model.A", A, nx, nx, stages)
    B = arrays.matrix("model.B", B, nx, None, stages)
    if B.shape[-1] > MAX_INPUTS:
        raise ConfigError("model.B", f"has {B.shape[-1]} inputs; the limit is {MAX_INPUTS}")
    return A, B, arrays.vector("model.c", c, nx, stages)
