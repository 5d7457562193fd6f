"""JointState."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from sensor_msgs.msg import JointState

from nama_ros.control import BadMessage
from nama_ros.nodes.messages.codec import Reading
from nama_ros.nodes.messages.stamps import header, stamp_of


class JointStateCodec:
    """JointState, by fields such as "elbow.velocity". The joints may come in any order.

    The `optional` fields follow the others, and are NaN where a message lacks them.
    """

    type = JointState

    def __init__(self, fields: Sequence[str], frame_id: str, optional: Sequence[str] = ()) -> None:
        self._fields = JointFields(fields)
        self._optional = JointFields(optional)
        self._all = JointFields([*fields, *optional])
        self._frame_id = frame_id

    def read(self, message: JointState) -> Reading:
        values = []
        for at, (joint, quantity) in zip(self._fields.find(message.name), self._fields, strict=True):
            column = getattr(message, quantity)
            if len(column) != len(message.name):
                detail = f"{len(column)} values of {quantity} for {len(message.name)} joints"
                raise BadMessage("wrong length", f"{detail}; {joint!r} needs one")
            values.append(column[at])
        for joint, quantity in self._optional:
            column = getattr(message, quantity)
            is_there = joint in message.name and len(column) == len(message.name)
            values.append(column[message.name.index(joint)] if is_there else math.nan)
        return Reading(values, stamp_of(message))

    def write(self, values: Any, now: float) -> JointState:
        columns = self._all.columns(values)
        return JointState(header=header(now, self._frame_id), name=self._all.joints, **columns)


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
