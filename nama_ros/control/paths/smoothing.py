"""Gaussian smoothing of evenly spaced values. A width is a standard deviation, in samples."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from nama_ros.mpc.arrays import Array


def gaussian(width: float) -> Array:
    half = math.ceil(3.5 * width)
    weights = np.exp(-0.5 * (np.arange(-half, half + 1) / width) ** 2)
    return weights / weights.sum()


def blurred(values: Any, width: float) -> Any:
    """It keeps both ends where they are."""
    kernel = gaussian(width)
    padded = np.pad(values - values[0], len(kernel) // 2, "reflect", reflect_type="odd")
    return values[0] + np.convolve(padded, kernel, "valid")


def nearness(is_marked: Any, width: float, reach: int) -> Array:
    """1 at the marked samples, fading over `width` to 0 at about `reach` samples from them."""
    is_near = np.convolve(is_marked, np.ones(2 * reach + 1))[reach:-reach] > 0
    return blurred(is_near * 1.0, width)
