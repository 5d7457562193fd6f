"""Float64MultiArray."""

from __future__ import annotations

import array
from collections.abc import Sequence
from typing import Any

import numpy as np
from std_msgs.msg import Float64MultiArray

from nama_ros.control import BadMessage
from nama_ros.nodes.messages.codec import Reading


class ArrayCodec:
    """Float64MultiArray: the values in order, row after row."""

    type = Float64MultiArray

    def __init__(self) -> None:
        self._message = Float64MultiArray()

    def read(self, message: Float64MultiArray) -> Reading:
        return Reading(data_of(message))

    def write(self, values: Any, now: float) -> Float64MultiArray:
        self._message.data = doubles(values)
        return self._message


class ArrayStateCodec(ArrayCodec):
    """A state that shows the applied inputs at `places`. Those past `measured` may be left out."""

    def __init__(self, measured: int, places: Sequence[int]) -> None:
        super().__init__()
        self._measured = measured
        self._length = max(measured, max(places) + 1)
        self._places = [*range(measured), *places]

    def read(self, message: Float64MultiArray) -> Reading:
        data = super().read(message).values
        if len(data) not in (self._measured, self._length):
            raise BadMessage("wrong length", f"{len(data)} values, not {self._length}")
        return Reading([data[place] if place < len(data) else np.nan for place in self._places])

    def write(self, values: Any, now: float) -> Float64MultiArray:
        data = np.empty(self._length)
        data[self._places] = values
        return super().write(data, now)


def data_of(message: Float64MultiArray) -> Any:
    """The values, without the padding before them."""
    offset = message.layout.data_offset
    return message.data[offset:] if offset else message.data


def doubles(values: Any) -> array.array[float]:
    """The form that a message's float64[] takes without checking each value."""
    return array.array("d", np.asarray(values, dtype=np.float64).tobytes())
