"""`min x'Hx/2 + q'x + g(Ax)` by Clarabel, from the data of g alone: no prox is used."""

import clarabel
import numpy as np
from scipy import sparse

from nama_ros.solver import Ball, Box, Distance, Ellipsoid, HalfSpace, SecondOrderCone, SoftBox


def conic_minimizer(H, q, terms, E=None, e=None):
    """`terms` holds a pair (g, A) for each `g(Ax)`."""
    program = _Program(len(q))
    if E is not None:
        program.require(clarabel.ZeroConeT, E, -np.asarray(e))
    for g, A in terms:
        program.add(g, np.asarray(A, dtype=float))
    return program.solve(H, q)[: len(q)]


class _Program:
    """Constraints `M v + offset in cone`, on a vector v that grows as slacks are added."""

    def __init__(self, size):
        self.prices, self.blocks = np.zeros(size), []

    def require(self, cone, M, offset):
        if len(M):
            self.blocks.append((cone(len(M)), np.asarray(M), np.broadcast_to(offset, len(M))))

    def slacks(self, prices):
        self.prices = np.append(self.prices, prices)
        return np.eye(len(prices), len(self.prices), len(self.prices) - len(prices))

    def wide(self, M):
        return np.pad(M, ((0, 0), (0, len(self.prices) - M.shape[1])))

    def add(self, g, A):
        if isinstance(g, Box | SoftBox):
            self._add_box(g, A)
        elif isinstance(g, Distance):
            slacks = self.slacks(np.append(g.weight, np.zeros(len(A))))
            self.require(clarabel.SecondOrderConeT, slacks, 0.0)
            self.add(g.set, self.wide(A) - slacks[1:])
        elif isinstance(g, HalfSpace):
            self.require(clarabel.NonnegativeConeT, -g.normal[None] @ A, g.offset)
        elif isinstance(g, SecondOrderCone):
            self.require(clarabel.SecondOrderConeT, A, 0.0)
        elif isinstance(g, Ball):
            self._add_ball(A, np.broadcast_to(g.center, len(A)), g.radius)
        else:
            assert isinstance(g, Ellipsoid)
            root = np.linalg.cholesky(g.P).T
            self._add_ball(root @ A, root @ g.center, np.sqrt(2 * g.level))

    def _add_ball(self, A, center, radius):
        if radius == 0:
            self.require(clarabel.ZeroConeT, A, -center)
        else:
            rows = np.pad(A, ((1, 0), (0, 0)))
            self.require(clarabel.SecondOrderConeT, rows, np.append(radius, -center))

    def _add_box(self, g, A):
        penalty = np.broadcast_to(getattr(g, "penalty", np.inf), len(A))
        soft = np.isfinite(penalty)
        slacks = self.slacks(penalty[soft])
        self.require(clarabel.NonnegativeConeT, slacks, 0.0)
        give = np.eye(len(A))[:, soft] @ slacks
        for sign, side in ((1, g.lower), (-1, g.upper)):
            side = np.broadcast_to(side, len(A))
            bound = np.isfinite(side)
            rows = (sign * self.wide(A) + give)[bound]
            self.require(clarabel.NonnegativeConeT, rows, -sign * side[bound])

    def solve(self, H, q):
        extra = len(self.prices) - len(q)
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-11
        cones, matrices, offsets = zip(*self.blocks, strict=True)
        solution = clarabel.DefaultSolver(
            sparse.triu(np.pad(H, (0, extra)), format="csc"),
            self.prices + np.pad(q, (0, extra)),
            sparse.csc_matrix(-np.vstack([self.wide(M) for M in matrices])),
            np.concatenate(offsets),
            list(cones),
            settings,
        ).solve()
        assert str(solution.status) in ("Solved", "AlmostSolved"), solution.status
        return np.array(solution.x)
