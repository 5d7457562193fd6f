"""Piecewise polynomials: a coefficient for each segment, power and column."""

from __future__ import annotations

import numpy as np

from nama_ros.mpc.arrays import Array


def hermite(times: Array, values: Array, rates: Array, accelerations: Array) -> Array:
    """A segment between each two times, in powers of the time since its start.

    It is a line; a cubic where both its ends have a rate; a quintic where they have an acceleration
    too. NaN is a rate or an acceleration that is left out.
    """
    h = np.diff(times)[:, None]
    slope = np.diff(values, axis=0) / h
    is_curved = ~np.isnan(rates[:-1] + rates[1:])
    v0, v1 = (np.where(is_curved, end, slope) for end in (rates[:-1], rates[1:]))
    early, late = (slope - v0) / h, (v1 - slope) / h
    cubic = 2 * early - late, (late - early) / h
    # The quintic adds s^2 (1 - s)^2 ((1 - s) first + s last) h^2, with s from 0 to 1: that corrects
    # the acceleration at each end, and leaves the value and the rate there alone.
    is_quintic = is_curved & ~np.isnan(accelerations[:-1] + accelerations[1:])
    first = np.where(is_quintic, accelerations[:-1] / 2 - cubic[0], 0.0)
    last = np.where(is_quintic, accelerations[1:] / 2 - (2 * late - early), 0.0)
    by_power = (
        values[:-1],
        v0,
        cubic[0] + first,
        cubic[1] + (last - 3 * first) / h,
        (3 * first - 2 * last) / h**2,
        (last - first) / h**3,
    )
    return np.stack(by_power, axis=1)


def derivative(coefficients: Array) -> Array:
    derived = np.zeros_like(coefficients)
    derived[:, :-1] = coefficients[:, 1:] * np.arange(1, coefficients.shape[1])[:, None]
    return derived


class Spline:
    """Segment i begins at `knots[i]`, and the last has no end."""

    def __init__(self, knots: Array, coefficients: Array) -> None:
        degree = np.flatnonzero(coefficients.any(axis=(0, 2))).max(initial=0)
        self.end = float(knots[-1])
        self._knots = knots
        self._powers = np.arange(degree + 1.0)
        self._coefficients = np.ascontiguousarray(coefficients[:, : degree + 1])

    def at(self, times: Array) -> Array:
        """A row for each time."""
        segments = self._knots[1:].searchsorted(times, "right")
        since = times - self._knots[segments]
        return (since[:, None, None] ** self._powers @ self._coefficients[segments])[:, 0]

    def slope(self, time: float) -> Array:
        segment = int(self._knots[1:].searchsorted(time, "right"))
        derived = derivative(self._coefficients[segment : segment + 1])[0]
        return (time - self._knots[segment]) ** self._powers @ derived
