"""JointState."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from sensor_msgs.msg import JointState

from nama_ros.control import BadMessage
from nama_ros.nodes.messages.codec import Reading
from nama_ros.nodes.messages.stamps import header, stamp_of


class JointStateCodec:
    """JointState, by fields such as "elbow.velocity". The joints may come in any order.

    The `optional` fields follow the others, and are NaN where a message lacks them. `units`
    multiply each field's values.
    """

    type = JointState

    def __init__(
        self, fields: Sequence[str], frame_id: str, optional: Sequence[str] = (), units: Any = 1.0
    ) -> None:
        self._required = JointFields(fields)
        self._fields = JointFields([*fields, *optional])
        self._units = np.broadcast_to(units, len(self._fields)).tolist()
        self._frame_id = frame_id

    def read(self, message: JointState) -> Reading:
        self._required.find(message.name)
        part = self.read_part(message)
        return Reading([part.values.get(at, math.nan) for at in range(len(self._fields))], part.stamp)

    def read_part(self, message: JointState) -> Reading:
        """The values of whichever joints it names, in a dict by their fields' indices."""
        names, values = message.name, {}
        for at, (joint, quantity) in enumerate(self._fields):
            if joint not in names:
                continue
            column = getattr(message, quantity)
            if len(column) == len(names):
                values[at] = column[names.index(joint)] * self._units[at]
            elif at < len(self._required):
                detail = f"{len(column)} values of {quantity} for {len(names)} joints"
                raise BadMessage("wrong length", f"{detail}; {joint!r} needs one")
        return Reading(values, stamp_of(message))

    def write(self, values: Any, now: float) -> JointState:
        columns = self._fields.columns(np.divide(values, self._units))
        return JointState(header=header(now, self._frame_id), name=self._fields.joints, **columns)


class JointFields(list[tuple[str, str]]):
    """A (joint, quantity) pair for each value."""

    def __init__(self, fields: Sequence[str]) -> None:
        super().__init__(field.rpartition(".")[::2] for field in fields)
        self.joints = list(dict.fromkeys(joint for joint, _ in self))

    def find(self, names: list[str]) -> list[int]:
        try:
            return [names.index(joint) for joint, _ in self]
        except ValueError:
            missing = next(joint for joint in self.joints if joint not in names)
            raise BadMessage("missing joint", f"it does not name {missing!r}") from None

    def columns(self, values: Any) -> dict[str, list[float]]:
        columns = {quantity: [0.0] * len(self.joints) for _, quantity in self}
        for (joint, quantity), value in zip(self, values, strict=True):
            columns[quantity][self.joints.index(joint)] = float(value)
        return columns
