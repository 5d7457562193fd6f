"""Equations as text -> an expression graph -> its derivatives -> programs for the kernel."""

from nama_ros.mpc.equations.errors import EquationError
from nama_ros.mpc.equations.model import CompiledModel, compile_model
from nama_ros.mpc.equations.parsing import on_one_line
from nama_ros.mpc.equations.program import Op, Program
from nama_ros.mpc.equations.scope import Names

__all__ = ["CompiledModel", "EquationError", "Names", "Op", "Program", "compile_model", "on_one_line"]
