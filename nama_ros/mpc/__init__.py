"""Problem -> Controller -> Solution."""

from nama_ros.mpc.constraints import Limits, LinearConstraint, SetConstraint, TerminalSet
from nama_ros.mpc.controller import Controller
from nama_ros.mpc.errors import ConfigError, SlowBackendWarning
from nama_ros.mpc.problem import Problem
from nama_ros.mpc.settings import SolverSettings
from nama_ros.mpc.solution import Solution, Status
from nama_ros.mpc.statespace import discretize, from_statespace

__all__ = [
    "ConfigError",
    "Controller",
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
