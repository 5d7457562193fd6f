"""The solvers that the experiments compare, with the paper's settings."""

from __future__ import annotations

import math
from typing import NamedTuple

from nama_ros.mpc import SolverSettings

TOLERANCE = 1e-4


class Method(NamedTuple):
    name: str
    scaling: str

    @property
    def label(self) -> str:
        return f"{self.name}, {'Jacobi scaling' if self.scaling == 'jacobi' else 'no scaling'}"

    def settings(self, max_iterations: int, warm_start: str) -> SolverSettings:
        return SolverSettings(
            method="fast_ama" if self.name == FAST_AMA else "nama",
            direction="newton" if self.name == NEWTON else "lbfgs",
            scaling=self.scaling,
            tolerance=TOLERANCE,
            scaled_residual=True,
            max_iterations=max_iterations,
            deadline=math.inf,
            warm_start=warm_start,
        )


FAST_AMA, LBFGS, NEWTON = "Fast AMA", "NAMA (L-BFGS)", "NAMA (Newton)"
