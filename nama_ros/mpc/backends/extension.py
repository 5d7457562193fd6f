"""Loads the build of the kernel that suits this processor."""

from __future__ import annotations

import importlib
import os
from functools import cache
from types import ModuleType


@cache
def instruction_sets() -> tuple[str, ...]:
    """The builds of the kernel that this processor runs, the fastest first."""
    return ("avx2", "baseline") if _load("baseline").runs_avx2() else ("baseline",)


def kernel_module() -> ModuleType:
    available = instruction_sets()
    chosen = os.environ.get("NAMA_KERNEL") or available[0]
    if chosen not in available:
        raise ValueError(f"NAMA_KERNEL is {chosen!r}, but this machine runs {', '.join(available)}")
    return _load(chosen)


def _load(instruction_set: str) -> ModuleType:
    try:
        return importlib.import_module(f"nama_ros.mpc._kernel_{instruction_set}")
    except ImportError as error:
        raise ImportError(
            f"nama_ros was installed without its compiled kernel ({error}). With a C compiler at "
            "hand, run `pip install .` or `colcon build` again, or `make setup` in a checkout."
        ) from error
