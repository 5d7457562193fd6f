"""Takes a car from one pose to another by arcs and straight lines, as Dubins, Reeds and Shepp do."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator
from itertools import groupby, product
from typing import NamedTuple

import numpy as np

from nama_ros.control.paths.curve import Leg
from nama_ros.control.paths.mobility import TURN_SHARE, Mobility
from nama_ros.control.paths.plane import Pose, wrapped

# In turning radii.
RUN_IN = 0.6  # the straight at the end, on which errors die away
CUSP_COST = 1.5
STEERING_COST = 0.3  # of going from straight to full lock
NEGLIGIBLE = 0.01
REVERSING_COST = 1.5  # of a metre
ARC_STEP = 0.03  # rad


class Piece(NamedTuple):
    curvature: float
    length: float  # negative backwards


class Manoeuvre(NamedTuple):
    cost: float  # in metres
    start: Pose
    pieces: list[Piece]

    def legs(self) -> list[Leg]:
        legs, pose = [], self.start
        for is_forward, pieces in groupby(self.pieces, lambda piece: piece.length > 0):
            points = [pose.position]
            for curvature, length in pieces:
                turn = curvature * length
                parts = np.linspace(0, 1, math.ceil(abs(turn) / ARC_STEP) + 2)[1:]
                chords = length * parts * np.sinc(turn * parts / math.tau)
                points += list(pose.position + chords * np.exp(1j * (pose.yaw + turn * parts / 2)))
                pose = Pose(points[-1], pose.yaw + turn)
            legs.append(Leg.through(points, 1 if is_forward else -1))
        return legs


def manoeuvre(start: Pose, goal: Pose, mobility: Mobility, gear: int, run_ins: int = 1) -> Manoeuvre:
    """The cheapest. `gear` is that in which the car is moving, if it is."""
    tightest = mobility.turning_radius / TURN_SHARE
    reverses = mobility.reverse_speed > 0
    is_far = abs(goal.position - start.position) > 3 * tightest
    found = []
    for radius, way in product((tightest, 3 * tightest)[: 1 + is_far], (1, -1)[: 1 + reverses]):
        run_in = Piece(0.0, way * run_ins * RUN_IN * tightest)
        before = Pose(goal.position - run_in.length * goal.forward, goal.yaw)
        for word in _words(start, before, radius, reverses):
            pieces = [each for each in (*word, run_in) if abs(each.length) > NEGLIGIBLE * tightest]
            found.append(Manoeuvre(_cost(pieces, tightest, gear), start, pieces))
    return min(found, key=lambda each: each.cost)


def _cost(pieces: list[Piece], radius: float, gear: int) -> float:
    cost, steering, way = 0.0, 0.0, float(gear)
    for curvature, length in pieces:
        cost += length if length > 0 else -REVERSING_COST * length
        cost += STEERING_COST * radius**2 * abs(curvature - steering)
        cost += CUSP_COST * radius * (way * length < 0)
        steering, way = curvature, length
    return cost


def _words(start: Pose, goal: Pose, radius: float, reverses: bool) -> Iterator[list[Piece]]:
    """An arc, a line or an arc, and an arc. A `side` is 1 for a centre on the left, or -1."""

    def arc(side: int, turn: float) -> Piece:
        length = wrapped(side * turn)
        is_long_way = length < -NEGLIGIBLE and not reverses
        return Piece(side / radius, radius * (length + math.tau * is_long_way))

    for first, last in product((1, -1), repeat=2):
        centre = start.position + 1j * first * radius * start.forward
        between = goal.position + 1j * last * radius * goal.forward - centre
        apart, bearing, across = abs(between), cmath.phase(between), (last - first) * radius
        if apart >= abs(across):
            for way in (1, -1)[: 1 + reverses]:
                line = way * math.sqrt(apart**2 - across**2)
                yaw = bearing - math.atan2(across, line)
                yield [arc(first, yaw - start.yaw), Piece(0.0, line), arc(last, goal.yaw - yaw)]
        if first == last and apart <= 4 * radius:
            spread = math.acos(apart / (4 * radius))
            for angle in (spread, -spread):
                leaves = bearing + angle + first * math.pi / 2
                meets = bearing - angle - first * math.pi / 2
                middle = arc(-first, meets - leaves)
                yield [arc(first, leaves - start.yaw), middle, arc(last, goal.yaw - meets)]
