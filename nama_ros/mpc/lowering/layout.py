"""The order of the rows: one for each declared entry of each block, at each of its stages."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nama_ros.mpc.lowering.blocks import Block

Indices = NDArray[np.int32]


class RowLayout:
    """Box rows, which lie between limits, by stage; then the rows of sets, by stage.

    `block`, `index` and `stage` say what each row is. So do its `label`, into `names`, and `stage`.
    """

    def __init__(self, blocks: Sequence[Block]) -> None:
        parts = [_rows_of(number, block) for number, block in enumerate(blocks)]
        block, index, stage = np.concatenate(parts, axis=1, dtype=np.int32)
        is_set = np.array([each.set is not None for each in blocks])[block]
        order = np.lexsort((stage, is_set))
        self.block, self.index, self.stage = block[order], index[order], stage[order]
        self.count, self.box_count = len(order), int((~is_set).sum())
        self.names = tuple(f"{each.name}.{name}" for each in blocks for name in each.row_names)
        self.label = np.cumsum([0, *(each.size for each in blocks)])[self.block] + self.index

    def find(self, label: Any, stage: Any) -> Indices:
        """The index of each row, or -1. Label -1 is never found."""
        table = np.full((len(self.names) + 1, self.stage.max(initial=0) + 2), -1, np.int32)
        table[self.label, self.stage] = np.arange(self.count)
        found: Indices = table[label, np.minimum(stage, table.shape[1] - 1)]
        return found

    def shift(self) -> Indices:
        """For each row, the row whose multiplier it inherits one period later."""
        later = self.find(self.label, self.stage + 1)
        return np.where(later < 0, np.arange(self.count), later).astype(np.int32)

    def last_rows(self) -> Indices:
        """For each label, its row at the latest stage, or -1."""
        last = np.full(len(self.names), -1, np.int32)
        np.maximum.at(last, self.label, np.arange(self.count, dtype=np.int32))
        return last


def _rows_of(number: int, block: Block) -> Indices:
    indices = np.flatnonzero(np.broadcast_to(block.declared, block.size))
    stages = np.asarray(block.stages, dtype=np.int32)
    rows = np.full((3, len(stages), len(indices)), number, np.int32)
    rows[1], rows[2] = indices, stages[:, None]
    return rows.reshape(3, -1)
