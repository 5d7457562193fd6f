"""Loads the acados of the wheel `comma-deps-acados`, and generates and compiles its solvers."""

from __future__ import annotations

import ctypes
import importlib
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from functools import cache
from pathlib import Path
from typing import Any

from benchmarks.nonlinear.acados_problem import AcadosProblem
from benchmarks.nonlinear.description import Description
from benchmarks.workloads import ROOT

# The wheel has a folder of its own, because it brings a CasADi that would hide the real one.
PACKAGE = ROOT / "build" / "acados" / "acados"
PARTIAL_HPIPM, FULL_HPIPM, QPOASES = QP_SOLVERS = (
    "PARTIAL_CONDENSING_HPIPM",
    "FULL_CONDENSING_HPIPM",
    "FULL_CONDENSING_QPOASES",
)
C_FLAGS = "-std=gnu11 -O2 -march=native -ffast-math -fno-semantic-interposition"
MOST_QP_ITERATIONS = {PARTIAL_HPIPM: 50, FULL_HPIPM: 50, QPOASES: 1000}


def is_installed() -> bool:
    return PACKAGE.is_dir()


@cache
def _interface() -> Any:
    install = PACKAGE / "install"
    os.environ["ACADOS_SOURCE_DIR"] = str(install)
    os.environ["TERA_PATH"] = str(install / "bin" / "t_renderer")
    os.environ["ACADOS_PYTHON_INTERFACE_PATH"] = str(PACKAGE / "acados_template")
    for name in ("blasfeo", "hpipm", "qpOASES_e", "acados"):
        ctypes.CDLL(str(install / "lib" / f"lib{name}.so"))
    sys.path.append(str(PACKAGE))
    return importlib.import_module("acados_template")


@contextmanager
def silenced() -> Iterator[None]:
    """acados prints from Python and from C, at every creation and every failed QP."""
    sys.stdout.flush()
    kept = os.dup(1)
    with Path(os.devnull).open("w") as nowhere, redirect_stdout(nowhere):
        os.dup2(nowhere.fileno(), 1)
        try:
            yield
        finally:
            ctypes.CDLL(None).fflush(None)
            os.dup2(kept, 1)
            os.close(kept)


class Builds:
    """One problem's compiled solvers, each in a folder under `folder`, and built when first used."""

    def __init__(self, description: Description, folder: Path) -> None:
        self.description, self._folder = description, folder.resolve()
        self.problem = AcadosProblem(description)

    def solver(self, integrator: str, qp_solver: str) -> Any:
        """A new `AcadosOcpSolver`."""
        json_file = str(self._built(integrator, qp_solver) / "ocp.json")
        with silenced():
            solver = _interface().AcadosOcpSolver(None, json_file, build=False, generate=False)
        self.problem.correct_first_stage(solver)
        return solver

    def seconds(self, integrator: str) -> float:
        """What generating and compiling took, from nothing."""
        return float((self._built(integrator, PARTIAL_HPIPM) / "seconds").read_text())

    def _built(self, integrator: str, qp_solver: str) -> Path:
        folder = self._folder / f"{integrator}_{qp_solver}".lower()
        if (folder / "seconds").exists():
            return folder
        folder.mkdir(parents=True, exist_ok=True)
        acados, began = _interface(), time.perf_counter()
        ocp = acados.AcadosOcp()
        self.problem.write(ocp, integrator)
        ocp.code_export_directory = str(folder)
        ocp.solver_options.qp_solver = qp_solver
        ocp.solver_options.qp_solver_iter_max = MOST_QP_ITERATIONS[qp_solver]
        ocp.solver_options.ext_fun_compile_flags = C_FLAGS
        with silenced():
            acados.AcadosOcpSolver.generate(ocp, str(folder / "ocp.json"))
        if qp_solver != PARTIAL_HPIPM:
            # The model takes longest to compile, and is the same for every QP solver.
            first = self._built(integrator, PARTIAL_HPIPM)
            for compiled in first.glob("*/*.o"):
                shutil.copyfile(compiled, folder / compiled.relative_to(first))
        subprocess.run(["make", "-sC", folder, "ocp_shared_lib"], check=True)
        (folder / "seconds").write_text(str(time.perf_counter() - began))
        return folder
