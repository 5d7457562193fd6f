"""Compiled equations, run by the kernel."""

from nama_ros.mpc.equations.evaluation import Function


def run(program, variables, constants=(), columns=None):
    """The values, and the Jacobian's first columns."""
    function = Function(program, constants)
    return function(variables), function.linearise(variables)[1][:, :columns]
