"""MPC for ROS 2, solved by NAMA. The names here and in `nama_ros.solver` are public."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nama_ros.config import Config, load_config
    from nama_ros.mpc import (
        ConfigError,
        Controller,
        ExpressionConstraint,
        Limits,
        LinearConstraint,
        Problem,
        SetConstraint,
        SlowBackendWarning,
        Solution,
        SolverSettings,
        Status,
        TerminalSet,
        discretize,
        from_statespace,
    )

__all__ = [
    "Config",
    "ConfigError",
    "Controller",
    "ExpressionConstraint",
    "Limits",
    "LinearConstraint",
    "Problem",
    "SetConstraint",
    "SlowBackendWarning",
    "Solution",
    "SolverSettings",
    "Status",
    "TerminalSet",
    "discretize",
    "from_statespace",
    "load_config",
]


def __getattr__(name: str) -> Any:
    # On first use, so that the commands and the nodes are set up before NumPy loads.
    if name == "solver":
        return importlib.import_module("nama_ros.solver")
    if name not in __all__:
        raise AttributeError(f"module 'nama_ros' has no attribute {name!r}")
    layer = "config" if name in ("Config", "load_config") else "mpc"
    globals()[name] = getattr(importlib.import_module(f"nama_ros.{layer}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
