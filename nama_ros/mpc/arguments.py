"""Checks on the arguments of a solve."""

from __future__ import annotations

from typing import Any

import numpy as np

from nama_ros.mpc.arrays import Array, describe


def real_array(name: str, value: Any) -> Array:
    try:
        array = np.asarray(value)
        if value is None or array.dtype.kind not in "fiubO":
            raise TypeError
        return array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{name} must be real numbers, in rows of equal length") from None


def checked_vector(name: str, value: Any, size: int) -> Array:
    array = _finite(name, value)
    if array.size != size or array.shape not in ((), (size,), (size, 1), (1, size)):
        raise ValueError(f"{name} must be {describe((size,))}, not {describe(array.shape)}")
    return np.array(array.reshape(size))


def checked_rows(name: str, value: Any, size: int) -> Array:
    """One row of `size` values, or several."""
    array = _finite(name, value)
    if array.shape in ((size,), (size, 1)) or (size == 1 and array.ndim < 2 and array.size):
        return array.reshape(-1, size)
    if array.ndim != 2 or array.shape[1] != size or not array.size:
        wanted = f"{describe((size,))}, or such a row for each stage"
        raise ValueError(f"{name} must be {wanted}, not {describe(array.shape)}")
    return array


def _finite(name: str, value: Any) -> Array:
    array = real_array(name, value)
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but holds NaN or infinity")
    return array
