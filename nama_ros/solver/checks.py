"""Checks that turn an argument into an array, or say what is wrong with it."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Array = NDArray[np.float64]

EPSILON = float(np.finfo(float).eps)


def real(name: str, value: Any, *, infinite: bool = False) -> Array:
    """A read-only copy."""
    try:
        array = np.asarray(value)
        if array.dtype.kind not in "biuf":
            raise TypeError
    except (TypeError, ValueError):
        raise ValueError(f"{name} must hold real numbers, in rows of equal length") from None
    array = array.astype(float)
    if np.isnan(array).any() or not (infinite or np.isfinite(array).all()):
        raise ValueError(f"{name} cannot hold NaN{'' if infinite else ' or infinity'}")
    array.setflags(write=False)
    return array


def entries(name: str, value: Any, size: int | None = None, *, infinite: bool = False) -> Array:
    """A number or a vector. Given `size`, always a vector of that size."""
    array = real(name, value, infinite=infinite)
    if array.ndim == 2 and 1 in array.shape:
        array = array.ravel()
    if array.ndim > 1 or (size is not None and array.shape not in ((), (size,))):
        wanted = "a vector" if size is None else f"{size} values"
        raise ValueError(f"{name} must be a number or {wanted}, but has shape {array.shape}")
    return array if size is None else np.broadcast_to(array, (size,))


def number(name: str, value: Any, *, least: float = -np.inf, infinite: bool = False) -> float:
    array = real(name, value, infinite=infinite)
    if array.size != 1:
        raise ValueError(f"{name} must be one number, but has shape {array.shape}")
    if array.item() < least:
        raise ValueError(f"{name} must be at least {least:g}, not {array.item():g}")
    return float(array.item())


def common_size(**vectors: Array) -> int | None:
    """The length that these vectors share, or None if all are numbers."""
    sizes = {name: vector.size for name, vector in vectors.items() if vector.ndim}
    if len(set(sizes.values())) > 1:
        raise ValueError("sizes differ: " + ", ".join(f"{name} has {n}" for name, n in sizes.items()))
    return next(iter(sizes.values()), None)


def matrix(name: str, value: Any) -> Any:
    """A dense or a CSR matrix. A vector is one row."""
    if sparse.issparse(value):
        real(name, sparse.csr_matrix(value).data)
        return sparse.csr_matrix(value, dtype=float, copy=True)
    array = real(name, value)
    if array.ndim not in (1, 2):
        raise ValueError(f"{name} must be a matrix, but has shape {array.shape}")
    return np.atleast_2d(array)


def symmetric(name: str, value: Any) -> Any:
    """A dense or a CSR matrix, cleared of the asymmetry that round-off leaves."""
    square = matrix(name, value)
    if square.shape[0] != square.shape[1] or square.shape[0] == 0:
        raise ValueError(f"{name} must be square, but has shape {square.shape}")
    if abs(square - square.T).max() > 1e-8 * abs(square).max():
        raise ValueError(f"{name} must be symmetric")
    return (square + square.T) / 2


def dense(value: Any) -> Array:
    return np.asarray(value.toarray() if sparse.issparse(value) else value)
