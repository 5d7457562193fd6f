"""The RAM and flash that an export needs, and the largest table that fits in less."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Mapping
from typing import NamedTuple

from nama_ros.mpc.backends.extension import kernel_module
from nama_ros.mpc.backends.kernel_data import Shape
from nama_ros.mpc.errors import ConfigError

KB = 1024
# Bounds on what arm-none-eabi-gcc -O2 makes for a Cortex-M7, which the tests hold them to.
_STACK, _STACK_PER_CONSTRAINT = 4 * KB, 72
_LINEAR_CODE, _NONLINEAR_CODE = 110 * KB, 180 * KB
_FIXED_MEMBERS = 96  # bytes of NAME_memory, besides its arrays


class Footprint(NamedTuple):
    """In bytes."""

    memory: int
    stack: int
    flash: int
    least_ram: int  # with no table

    @property
    def ram(self) -> int:
        return self.memory + self.stack

    @classmethod
    def of(cls, shape: Shape, sizes: Mapping[str, int], data_bytes: int) -> Footprint:
        code = _LINEAR_CODE if shape.equations is None else _NONLINEAR_CODE
        least = _ram(shape._replace(table_limit=0), sizes)
        return cls(_memory(shape, sizes), _stack(shape), code + data_bytes, least)


def block_bytes(shape: Shape) -> int:
    """The same for every vector width. Where pointers have 32 bits, a little of it is spare."""
    return int(kernel_module().kernel_size(shape))


def shape_within(shape: Shape, sizes: Mapping[str, int], most_ram: int) -> Shape:
    if _ram(shape, sizes) <= most_ram:
        return shape

    def ram_with(rows: int) -> int:
        return _ram(shape._replace(table_limit=rows), sizes)

    if ram_with(0) > most_ram:
        needed = f"needs {math.ceil(ram_with(0) / KB)} KB even with no table"
        raise ConfigError("--ram", f"this problem {needed}; shorten the horizon, or drop some limits")
    fitting = bisect_right(range(shape.row_count + 1), most_ram, key=ram_with)
    return shape._replace(table_limit=fitting - 1)


def _ram(shape: Shape, sizes: Mapping[str, int]) -> int:
    return _memory(shape, sizes) + _stack(shape)


def _memory(shape: Shape, sizes: Mapping[str, int]) -> int:
    """As NAME_memory in c/exported.h."""
    plan = 2 * shape.horizon * shape.inputs + (shape.horizon + 1) * shape.states
    past = sizes["PAST_INPUTS"] * shape.inputs + shape.signals + 1 + sizes["ESTIMATE_SIZE"]
    doubles = plan + past + 2 * shape.states + sizes["SCRATCH_SIZE"]
    return _FIXED_MEMBERS + 8 * doubles + block_bytes(shape)


def _stack(shape: Shape) -> int:
    return _STACK + _STACK_PER_CONSTRAINT * shape.constraint_count
