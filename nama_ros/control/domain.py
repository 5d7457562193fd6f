"""Says why a solve ended as `out_of_domain`."""

from __future__ import annotations

import numpy as np

from nama_ros.mpc.arrays import Array
from nama_ros.mpc.description.constraints import ExpressionConstraint
from nama_ros.mpc.description.problem import Problem, equations_of
from nama_ros.mpc.estimation.plant import configured_signals

MOST_SHOWN = 6


def domain_fault(problem: Problem, state: Array, held: Array, signals: Array | None) -> str:
    """The first equation that has no finite value or slope here, and the values that it uses."""
    equations = equations_of(problem)
    assert equations is not None
    compiled = equations.compiled
    point = np.r_[state, held, configured_signals(problem) if signals is None else signals]
    names = (*problem.state_names, *problem.input_names, *problem.signal_names)
    mark = "'" if compiled.is_continuous else "+"
    constraints = [each for each in problem.constraints if isinstance(each, ExpressionConstraint)]
    for program, labels in (
        (compiled.dynamics, [name + mark for name in problem.state_names]),
        (compiled.outputs, [f"the output {name}" for name in problem.output_names]),
        (compiled.expressions, [f"constraints.{c.name}" for c in constraints for _ in c.rows]),
    ):
        if program is None:
            continue
        values, slopes = equations.function(program).linearise(point)
        for what, is_finite in ("value", np.isfinite(values)), ("slope", np.isfinite(slopes).all(1)):
            if not is_finite.all():
                row = int(np.argmin(is_finite))
                used = program.columns[program.row_start[row] : program.row_start[row + 1]].tolist()
                if program.uses_signals[row]:
                    used += range(problem.nx + problem.nu, len(point))
                where = ", ".join(f"{names[i]} = {point[i]:.4g}" for i in used[:MOST_SHOWN])
                return f"{labels[row]} has no finite {what} at {where or 'these constants'}"
    return "the equations overflow or leave their domain on the way from this state"
