"""Where the commands already sent will have taken the plant."""

from __future__ import annotations

from collections import deque
from functools import lru_cache

import numpy as np
from scipy.linalg import fractional_matrix_power

from nama_ros.mpc.arrays import Array
from nama_ros.mpc.modes import first_stage
from nama_ros.mpc.problem import Problem

SUBSTEPS = 20  # in a period: the resolution of delays and ages
MAX_AGE = 100  # periods; bounds the work for one state, whatever safety.max_state_age allows

Spell = tuple[int, Array]  # a number of substeps, and the input held through them


class SentInputs:
    """The commands of the recent past, and the input in force before the first.

    While `bounds` is set, the plant is known not to follow them: it has had them clipped to those.
    """

    def __init__(self, inputs: int, period: float, delay: float) -> None:
        self.last: Array = np.zeros(inputs)
        self.bounds: tuple[Array, Array] | None = None
        self._before_first = self.last
        self._substep = period / SUBSTEPS
        # A late state is answered between two periods, so a period can hold two commands.
        length = 2 * (MAX_AGE + round(delay / period) + 1)
        self._newest_first: deque[tuple[float, Array]] = deque(maxlen=length)

    def clear(self) -> None:
        self._newest_first.clear()

    def begin_from(self, in_force: Array) -> None:
        self.last = self._before_first = in_force

    def in_force(self) -> Array:
        return self.last if self.bounds is None else self.last.clip(*self.bounds)

    def add(self, time: float, sent: Array) -> None:
        self._newest_first.appendleft((time, sent))
        self.last = sent

    def spells(self, start: float, end: float) -> list[Spell]:
        """What stood on the command topic from `start` to `end`, oldest first."""
        length = round((end - start) / self._substep)
        spells: list[Spell] = []
        covered = 0
        for time, sent in self._newest_first:
            if covered >= length:
                break
            reach = min(round((end - time) / self._substep), length)
            if reach > covered:
                spells.append((reach - covered, sent))
                covered = reach
        if covered < length:
            spells.append((length - covered, self._before_first))
        if self.bounds is not None:
            spells = [(substeps, sent.clip(*self.bounds)) for substeps, sent in spells]
        return spells[::-1]

    def mean(self, start: float, end: float) -> Array:
        spells = self.spells(start, end)
        if len(spells) <= 1:
            return spells[0][1] if spells else self.in_force()
        lengths, inputs = zip(*spells, strict=True)
        return np.dot(lengths, inputs) / sum(lengths)


class Predictor:
    """Steps the model by whole periods and by fractions of one.

    Its tables take long to make for a big model. They are made now if `will_be_used`, else on use.
    """

    def __init__(self, problem: Problem, will_be_used: bool) -> None:
        self._B = first_stage(problem.B)
        self._c = np.atleast_2d(problem.c)[0]
        self._model = first_stage(problem.A).tobytes(), problem.nx
        self._flows = _flows(*self._model) if will_be_used else []

    def advance(self, state: Array, spells: list[Spell], disturbance: Array | None) -> Array:
        self._flows = self._flows or _flows(*self._model)
        offset = self._c if disturbance is None else self._c + disturbance
        for length, held in spells:
            push = self._B @ held + offset
            for done in range(0, length, SUBSTEPS):
                state = self._flows[min(length - done, SUBSTEPS)] @ np.concatenate((state, push))
        return state


@lru_cache(maxsize=1)  # a retune keeps the model
def _flows(A: bytes, nx: int) -> list[Array]:
    """For each k up to SUBSTEPS, the map from (x, B u + c) to x after k substeps."""
    identity = np.eye(2 * nx)
    whole = identity.copy()
    whole[:nx] = np.hstack([np.frombuffer(A).reshape(nx, nx), np.eye(nx)])
    root = _real_root(whole)
    flows = [identity[:nx]]
    for k in range(1, SUBSTEPS):
        if root is None:
            flows.append((identity + (whole - identity) * k / SUBSTEPS)[:nx])
        else:
            flows.append(flows[-1] @ root)
    return [*flows, whole[:nx]]


def _real_root(whole: Array) -> Array | None:
    """One substep of the continuous plant behind `whole`; None if a pole shows that there is none."""
    poles = np.linalg.eigvals(whole)
    if ((poles.real < 1e-9) & (np.abs(poles.imag) < 1e-9)).any():
        return None
    root = np.real(fractional_matrix_power(whole, 1 / SUBSTEPS))
    error = np.abs(np.linalg.matrix_power(root, SUBSTEPS) - whole).max()
    return root if error <= 1e-6 * np.abs(whole).max() else None
