"""Problem -> Controller -> Solution."""

from nama_ros.mpc.controller import Controller
from nama_ros.mpc.description.constraints import (
    ExpressionConstraint,
    Limits,
    LinearConstraint,
    SetConstraint,
    TerminalSet,
)
from nama_ros.mpc.description.problem import Problem
from nama_ros.mpc.description.statespace import discretize, from_statespace
from nama_ros.mpc.errors import ConfigError, SlowBackendWarning
from nama_ros.mpc.settings import SolverSettings
from nama_ros.mpc.solution import Solution, Status

__all__ = [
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
]
