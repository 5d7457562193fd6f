"""The largest eigenvalue of a symmetric semidefinite map."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh

from nama_ros.solver.checks import Array


def largest_eigenvalue(times: Callable[[Array], Array], size: int) -> float:
    start = np.random.default_rng(0).standard_normal(size)
    if not size or not (magnitude := np.abs(times(start)).max()):
        return 0.0
    if size <= 20:
        return float(np.linalg.eigvalsh([times(unit) for unit in np.eye(size)])[-1])
    unit_map = LinearOperator((size, size), lambda v: times(v) / magnitude, dtype=float)
    value = eigsh(unit_map, 1, which="LA", v0=start, tol=1e-3, return_eigenvectors=False)[0]
    return float(value * magnitude)
