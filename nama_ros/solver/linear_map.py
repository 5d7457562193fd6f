"""The linear map A, however it was given."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from nama_ros.solver import checks
from nama_ros.solver.checks import Array


class Operator:
    """Products with a dense matrix, a sparse one or a LinearOperator, and with its transpose."""

    def __init__(self, name: str, A: Any) -> None:
        if isinstance(A, LinearOperator):
            _check_adjoint(name, A)
            self.matrix, self._transpose = A, A.H
        else:
            self.matrix = checks.matrix(name, A)
            self._transpose = self.matrix.T.tocsr() if sparse.issparse(A) else self.matrix.T
        self.rows, self.columns = self.matrix.shape

    def forward(self, x: Array) -> Array:
        return np.asarray(self.matrix @ x, dtype=float)

    def adjoint(self, y: Array) -> Array:
        return np.asarray(self._transpose @ y, dtype=float)


def _check_adjoint(name: str, A: LinearOperator) -> None:
    """A wrong rmatvec would make the solver converge, silently, to a wrong answer."""
    random = np.random.default_rng(0)
    y, x = (random.standard_normal(size) for size in A.shape)
    try:
        Ax, Aty = checks.real(f"{name} x", A.matvec(x)), checks.real(f"{name}' y", A.rmatvec(y))
    except NotImplementedError:
        raise ValueError(f"{name} needs rmatvec, the product with its transpose") from None
    if abs(y @ Ax - x @ Aty) > 1e-6 * (np.abs(y) @ np.abs(Ax) + np.abs(x) @ np.abs(Aty)):
        raise ValueError(f"the rmatvec of {name} is not the transpose of its matvec")
