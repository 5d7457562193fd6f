"""The turns of a path that are too narrow for a car, and that no rounding would widen."""

from __future__ import annotations

import numpy as np

from nama_ros.control.paths.path import Path

SPAN = 2.0  # turning radii of path, in which a car can turn by as many radians
HAIRPIN = 2.6  # rad within the span; more than any one corner that is not a cusp


def drivable(path: Path, arc: float, radius: float) -> tuple[float, float]:
    """The arcs at which the leg at `arc` begins and ends, once it is also cut at its hairpins.

    From within a hairpin, it is the stretch that follows. A `radius` of 0 makes none too narrow.
    """
    start, end = path.leg_at(arc)
    if not radius:
        return start, end
    first, last = np.searchsorted(path.arcs, (start, end))
    chords, arcs = np.diff(path.points[first : last + 1]), path.arcs[first + 1 : last]
    turns = np.angle(chords[1:] * chords[:-1].conj())
    turned, beyond = np.r_[0.0, np.cumsum(turns)], np.searchsorted(arcs, arcs + SPAN * radius)
    is_narrow = np.abs(turned[beyond] - turned[:-1]) > HAIRPIN
    is_within = np.maximum.accumulate(beyond * is_narrow) > np.arange(len(arcs))
    sharp = arcs[is_within & (np.abs(turns) * radius > np.minimum(abs(chords[1:]), radius / 4))]
    if not len(sharp):
        return start, end
    is_gap = np.diff(sharp) > SPAN * radius
    starts = np.r_[start, sharp[np.r_[is_gap, True]]]
    ends = np.r_[sharp[np.r_[True, is_gap]], end]
    at = min(np.searchsorted(ends, arc, "right"), len(ends) - 1)
    return float(starts[at]), float(ends[at])
