"""The exact step of a linear model whose inputs are held."""

from __future__ import annotations

import numpy as np
from scipy.linalg import expm

from nama_ros.mpc.arrays import Array
from nama_ros.mpc.errors import ConfigError


def zero_order_hold(A: Array, B: Array, dt: float, name: str = "A") -> tuple[Array, Array]:
    """A and B of `dx/dt = A x + B u` over one period. An error blames the model's key `name`."""
    nx, nu = B.shape
    generator = np.zeros((nx + nu, nx + nu))
    generator[:nx] = np.column_stack([A, B])
    with np.errstate(all="ignore"):
        flow = expm(generator * dt)[:nx]
    if not np.isfinite(flow).all():
        raise ConfigError(f"model.{name}", f"grows past any number within one period of {dt:g} s")
    return flow[:, :nx], flow[:, nx:]
