"""Hands a staged problem to the compiled kernel."""

from __future__ import annotations

import importlib
import os
from functools import cache
from types import ModuleType
from typing import Any

import numpy as np

from nama_ros.mpc.backend import FEASIBLE_WITHIN, Backend, free_input_error
from nama_ros.mpc.errors import ConfigError
from nama_ros.mpc.settings import CHOICES, SolverSettings
from nama_ros.mpc.solution import STATUS_CODES, Solution
from nama_ros.mpc.stages import StagedProblem
from nama_ros.solver import Ball

_DIRECTIONS = ("newton", "lbfgs")


@cache
def instruction_sets() -> tuple[str, ...]:
    """The builds of the kernel that this processor runs, the fastest first."""
    return ("avx2", "baseline") if _load("baseline").runs_avx2() else ("baseline",)


def missing_from_kernel(staged: StagedProblem, settings: SolverSettings) -> str | None:
    if settings.method == "nama" and settings.direction not in _DIRECTIONS:
        return f"solver.direction: {settings.direction}"
    for each in staged.rows.sets:
        if not isinstance(each.set, Ball):
            name = staged.rows.names[staged.rows.label[each.start]].rpartition(".")[0]
            return f"the set of constraints.{name} ({type(each.set).__name__})"
    return None


def build_kernel(staged: StagedProblem, settings: SolverSettings, deadline: float) -> Backend:
    available = instruction_sets()
    chosen = os.environ.get("NAMA_KERNEL") or available[0]
    if chosen not in available:
        raise ValueError(f"NAMA_KERNEL is {chosen!r}, but this machine runs {', '.join(available)}")
    try:
        kernel: Backend = _load(chosen).Kernel(
            Solution,
            STATUS_CODES,
            **kernel_arguments(staged, settings, deadline),
        )
    except ZeroDivisionError:
        raise free_input_error() from None
    except OverflowError:
        cause = "the cost grows past any number over this many stages; check model.A and the weights"
        raise ConfigError("horizon", cause) from None
    return kernel


def kernel_arguments(
    staged: StagedProblem, settings: SolverSettings, deadline: float
) -> dict[str, Any]:
    """The fields of `nama_problem` and `nama_settings` in kernel/nama.h."""
    rows, sets = staged.rows, staged.rows.sets
    center = np.zeros(len(rows.stage))
    for each in sets:
        center[each.start : each.start + each.size] = each.set.center
    reals = {
        "dynamics": staged.dynamics,
        "offset": staged.offset,
        "weight": staged.weight,
        "terminal_weight": staged.terminal_weight,
        "input_range": staged.input_range,
        "change_range": staged.change_range,
        "entry_value": rows.matrix.data,
        "lower": rows.lower,
        "upper": rows.upper,
        "penalty": rows.penalty,
        "priority": rows.priority,
        "center": center,
        "ball_radius": [each.set.radius for each in sets],
    }
    indices = {
        "row_start": rows.matrix.indptr,
        "entry_column": rows.matrix.indices,
        "row_stage": rows.stage,
        "row_shift": rows.shift(),
        "ball_start": [*(each.start for each in sets), len(rows.stage)],
    }
    return {
        **{name: np.ascontiguousarray(value, np.float64) for name, value in reals.items()},
        **{name: np.ascontiguousarray(value, np.intc) for name, value in indices.items()},
        "horizon": staged.horizon,
        "states": staged.states,
        "plant_states": staged.plant_states,
        "inputs": staged.inputs,
        "dynamics_vary": int(len(staged.dynamics) > 1),
        "offset_varies": int(len(staged.offset) > 1),
        "weight_varies": int(len(staged.weight) > 1),
        "rows": len(rows.stage),
        "entries": int(rows.matrix.nnz),
        "balls": len(sets),
        "terminal_ball": next((i for i, each in enumerate(sets) if each.is_terminal), -1),
        "method": CHOICES["method"].index(settings.method),
        "use_lbfgs": int(settings.direction == "lbfgs"),
        "use_scaling": int(settings.scaling == "jacobi"),
        "warm_start": CHOICES["warm_start"].index(settings.warm_start),
        "scaled_residual": int(settings.scaled_residual),
        "max_iterations": settings.max_iterations,
        "memory": settings.memory,
        "tolerance": float(settings.tolerance),
        "feasible_within": FEASIBLE_WITHIN * settings.tolerance,
        "deadline": deadline,
        "tau_min": float(settings.tau_min),
        "beta": float(settings.beta),
    }


def _load(instruction_set: str) -> ModuleType:
    try:
        return importlib.import_module(f"nama_ros.mpc._kernel_{instruction_set}")
    except ImportError as error:
        raise ImportError(
            f"nama_ros was installed without its compiled kernel ({error}). With a C compiler at "
            "hand, run `pip install .` or `colcon build` again, or `make setup` in a checkout."
        ) from error
