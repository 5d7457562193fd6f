"""Which of a model's modes can be moved or seen, judged whatever its units."""

from __future__ import annotations

from typing import Any

import numpy as np

from nama_ros.mpc.arrays import Array
from nama_ros.mpc.description.problem import Problem

_RANK_TOLERANCE = 1e-9
_RESPONSE_PERIODS = 10
# Repeated poles at 1 are computed only to about this.
MARGIN = 1e-7


def first_stage(matrix: Array) -> Array:
    return matrix[0] if matrix.ndim == 3 else matrix


def typical_sizes(problem: Problem, model: tuple[Array, Array] | None = None) -> tuple[Array, Array]:
    """A size for each state and each input, in its own unit: what the inputs do in a few periods.

    `model` is an A and a B to take in place of the problem's.
    """
    low, high = (np.atleast_2d(side)[0] for side in (problem.input.min, problem.input.max))
    weights = np.diag(first_stage(problem.R) + first_stage(problem.R_delta))
    A, B = model or (first_stage(problem.A), first_stage(problem.B))
    with np.errstate(all="ignore"):
        inputs = _first_usable(high / 2 - low / 2, weights**-0.5, 1.0)
        step = A / max(1.0, np.abs(np.linalg.eigvals(A)).max())
        response, states = B * inputs, np.zeros(problem.nx)
        for period in range(max(problem.nx, _RESPONSE_PERIODS)):
            if period >= _RESPONSE_PERIODS and states.all():
                break
            states = np.hypot(states, np.linalg.norm(response, axis=1))
            response = step @ response
        # A state that no input moves is as large as makes it matter to the others.
        for _ in range(int((states == 0).sum())):
            known = states > 0
            effect = (np.abs(A[known]) / states[known, None]).max(axis=0, initial=0)
            states = _first_usable(states, 1 / (_RESPONSE_PERIODS * effect), 0.0)
        return _first_usable(states, np.diag(first_stage(problem.Q)) ** -0.5, 1.0), inputs


def unreached_modes(A: Array, B: Array) -> tuple[Any, list[int]]:
    """The poles that B cannot move and that do not decay, and the states that they are in.

    With A' and C' in place of A and B, they are the poles that C cannot see.
    """
    lengths = np.linalg.norm(B, axis=0)
    # A - I reaches the same states, and keeps its digits when the period is short.
    change = A - np.eye(len(A))
    change = change / (np.linalg.norm(change, 2) or 1.0)
    rest, frontier = np.eye(len(A)), B / np.where(lengths > 0, lengths, 1)
    while rest.size and frontier.size:
        directions, sizes, _ = np.linalg.svd(rest.T @ frontier)
        rank = int((sizes > _RANK_TOLERANCE).sum())
        frontier, rest = change @ rest @ directions[:, :rank], rest @ directions[:, rank:]
    if not rest.size:
        return np.zeros(0), []
    poles, vectors = np.linalg.eig(rest.T @ A.T @ rest)
    lasting = np.abs(poles) > 1 - MARGIN
    shares = np.abs(rest @ vectors[:, lasting]).max(axis=1, initial=0)
    return poles[lasting], np.flatnonzero(shares > 0.1 * shares.max()).tolist()


def _first_usable(*candidates: Any) -> Array:
    *preferred, chosen = candidates
    for each in reversed(preferred):
        chosen = np.where((each > 0) & np.isfinite(each), each, chosen)
    return chosen
