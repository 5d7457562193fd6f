"""A leg of a path, and the smooth curve through a stretch of it, with its speed limits."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from nama_ros.control.paths.mobility import Mobility
from nama_ros.control.paths.smoothing import blurred, gaussian, nearness
from nama_ros.mpc.arrays import Array

SAMPLES = 4  # in a smoothing length
MOST_SAMPLES = 2000  # ahead of the robot
TOO_TIGHT = 1.15  # of a car's tightest curvature
WIDEST_ROUNDING = 1.5  # turning radii
BRAKING_SHARE = 0.7  # a plan to brake leaves some in hand
LANDING_TIME = 0.4  # s; the last of a leg is taken no faster than its length in this time


class Merge(NamedTuple):
    """An offset from a leg that fades to nothing, with its first two derivatives by the arc."""

    arc: float
    length: float
    offset: complex
    slope: complex
    bend: complex

    def at(self, arcs: Array) -> Any:
        t = np.minimum((arcs - self.arc) / self.length, 1.0)
        slope, bend = self.slope * self.length, self.bend * self.length**2
        quintic = self.offset * (1 + 3 * t + 6 * t**2) + slope * t * (1 + 3 * t) + bend * t**2 / 2
        return (1 - t) ** 3 * quintic


@dataclass(frozen=True, eq=False)
class Leg:
    """The part of a polyline from the arc `start` to `end`, to be driven without a stop.

    `gear` is 1 forwards and -1 backwards. With an `entry`, it begins with a straight line from there
    to the arc `joins`. A robot that slides keeps to `yaws`, or without them faces along the leg.
    """

    points: Any
    arcs: Array
    start: float
    end: float
    gear: int = 1
    yaws: Array | None = None
    entry: complex | None = None
    joins: float = -math.inf
    merge: Merge | None = None

    @classmethod
    def through(cls, points: Any, gear: int = 1, yaw: float | None = None) -> Leg:
        arcs = np.r_[0.0, np.cumsum(np.abs(np.diff(points)))]
        yaws = None if yaw is None else np.full(len(arcs), yaw)
        return cls(np.array(points, complex), arcs, 0.0, float(arcs[-1]), gear, yaws)

    def at(self, arcs: Any) -> Any:
        points = np.interp(np.maximum(arcs, self.joins), self.arcs, self.points)
        if self.entry is None:
            return points
        before = np.maximum(self.joins - arcs, 0.0) / (self.joins - self.start)
        return points + before * (self.entry - points)

    def direction(self, arc: float, length: float) -> float:
        """Of travel, over about `length` from `arc`."""
        first = max(min(arc, self.end - length), self.start)
        return cmath.phase(self.at(min(first + length, self.end)) - self.at(first))


class Curve:
    """It is sampled at `arcs`, and holds for a robot from the arc `first` to `serves_to`.

    `distances` are along the curve itself, which is shorter than the leg where it rounds a corner.
    """

    def __init__(self, leg: Leg, first: float, mobility: Mobility) -> None:
        speed, braking = mobility.speed, BRAKING_SHARE * mobility.braking
        seen = 1.5 * speed * (mobility.horizon + 2) * mobility.period + speed**2 / (2 * braking)
        length = leg.end - leg.start
        smoothing = min(max(mobility.smoothing, SAMPLES * seen / MOST_SAMPLES), length / 6)
        count = math.ceil(SAMPLES * length / smoothing)
        spacing = length / count
        margin = 4 * WIDEST_ROUNDING * mobility.turning_radius + 6 * smoothing + speed
        low = max(math.floor((first - margin - leg.start) / spacing), 0)
        high = min(math.ceil((first + 1.5 * seen + margin - leg.start) / spacing), count)
        self.serves_to = math.inf if high == count else first + seen / 2
        self.arcs = leg.start + spacing * np.arange(low, high + 1)
        self.points = _smoothed(leg.at(self.arcs))
        if mobility.steers:
            self.points = _rounded(self.points, mobility.turning_radius, spacing)
        if leg.merge is not None:
            self.points += leg.merge.at(np.maximum(self.arcs, leg.merge.arc - 4 * spacing))
        self.distances, self.directions, self.curvatures = _shape(self.points)
        self.yaws = self.directions + math.pi * (leg.gear < 0)
        if mobility.slides and leg.yaws is not None:
            self.yaws = blurred(np.interp(self.arcs, leg.arcs, leg.yaws), SAMPLES)
        squares = np.maximum(self._limits(leg, mobility), mobility.crawl) ** 2
        if high == count:
            left = self.distances[-1] - self.distances
            squares = np.minimum(squares, (left / LANDING_TIME + mobility.crawl / 2) ** 2)
        self.squared_speeds = braked(squares, self.distances, braking)

    def _limits(self, leg: Leg, mobility: Mobility) -> Array:
        steps = np.gradient(self.distances)
        limits = mobility.speed_through(self.curvatures, np.gradient(self.curvatures) / steps)
        if not mobility.slides:
            return np.minimum(limits, mobility.speed if leg.gear > 0 else mobility.reverse_speed)
        yaws = self.yaws * mobility.spins
        sliding = mobility.sliding_speed(self.directions - yaws, np.gradient(yaws) / steps)
        return np.minimum(limits, sliding)


def braked(squared_speeds: Array, distances: Array, braking: float) -> Array:
    """Lowered so that there is room to brake for each from those before it."""
    energy = squared_speeds + 2 * braking * distances
    return np.minimum.accumulate(energy[::-1])[::-1] - 2 * braking * distances


def _shape(points: Any) -> tuple[Array, Array, Array]:
    """The distance along the points, their direction and their curvature."""
    chords = np.diff(points)
    lengths, angles = np.abs(chords) + 1e-12, np.unwrap(np.angle(chords))
    bends = 2 * np.diff(angles) / (lengths[1:] + lengths[:-1])
    curvatures = np.r_[bends[0], bends, bends[-1]]
    leaving = angles - curvatures[:-1] * lengths / 2
    directions = np.r_[leaving, angles[-1] + curvatures[-1] * lengths[-1] / 2]
    return np.r_[0.0, np.cumsum(lengths)], directions, curvatures


def _unshrinking_kernel() -> Array:
    """A Gaussian alone would pull every bend inwards."""
    wide, narrow = gaussian(SAMPLES * math.sqrt(2)), gaussian(SAMPLES)
    return 2 * np.pad(narrow, (len(wide) - len(narrow)) // 2) - wide


_KERNEL = _unshrinking_kernel()


def _smoothed(points: Any) -> Any:
    half = len(_KERNEL) // 2
    padded = np.r_[_continued(points, half)[::-1], points, _continued(points[::-1], half)]
    smooth = points[0] + np.convolve(padded - points[0], _KERNEL, "valid")
    fading = (1 + np.cos(np.linspace(0, math.pi, half))) / 2
    smooth[:half] += (points[0] - smooth[0]) * fading
    smooth[-half:] += (points[-1] - smooth[-1]) * fading[::-1]
    return smooth


def _continued(points: Any, count: int) -> Any:
    """Points before the first, in its mirror, so that a bend goes on through it."""
    near, far = points[SAMPLES] - points[0], points[2 * SAMPLES] - points[0]
    bend = min(max(cmath.phase(far * near.conjugate()), -0.2), 0.2)
    mirror = cmath.rect(1.0, 2 * (cmath.phase(near) - bend))
    return points[0] - mirror * (points[1 : count + 1] - points[0]).conj()


def _rounded(points: Any, radius: float, spacing: float) -> Any:
    """Smooths ever more widely around the places that are too tight for a car, and only there."""
    width = float(SAMPLES)
    while width * spacing < WIDEST_ROUNDING * radius and width < len(points):
        tightness = np.abs(_shape(points)[2]) * radius / TOO_TIGHT
        if tightness.max() <= 1:
            break
        # A whole step would round a corner that is nearly wide enough by a quarter more.
        step = width * min(0.2 + 1.4 * math.sqrt(tightness.max() ** 2 - 1), 1.0)
        share = nearness(tightness > 1, width, math.ceil(4 * width))
        points = points + share * (blurred(points, step) - points)
        width *= 1.25
    return points
