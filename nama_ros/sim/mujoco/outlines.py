"""A MuJoCo model's geoms as lines."""

from __future__ import annotations

from itertools import combinations, product
from typing import Any

import mujoco
import numpy as np

from nama_ros.mpc.arrays import Array
from nama_ros.sim.shapes import BODY, GROUND, Shape

_Geom = mujoco.mjtGeom
_CORNERS = np.array(list(product((-1, 1), repeat=3)))
_BOX = np.array([(a, b) for a, b in combinations(_CORNERS, 2) if (a != b).sum() == 1]).reshape(-1, 3)
_ANGLES = np.linspace(0, 2 * np.pi, 17).repeat(2)[1:-1]
_RING = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES), 0 * _ANGLES])
_BALL = np.vstack([np.roll(_RING, turns, axis=1) for turns in range(3)])
_SIDES = np.array([(x, y, z) for x, y in ((1, 0), (0, 1), (-1, 0), (0, -1)) for z in (-1, 1)])
_CYLINDER = np.vstack([_RING + np.array([0, 0, 1]), _RING - np.array([0, 0, 1]), _SIDES])
_OUTLINES = {
    int(_Geom.mjGEOM_SPHERE): _BALL,
    int(_Geom.mjGEOM_ELLIPSOID): _BALL,
    int(_Geom.mjGEOM_CYLINDER): _CYLINDER,
    int(_Geom.mjGEOM_CAPSULE): _CYLINDER,
}
_FIRST_HIDDEN_GROUP = 3  # as in MuJoCo's own viewer


class Outlines:
    """Any other geom, such as a mesh, is drawn as its bounding box. A plane is not drawn."""

    def __init__(self, model: Any) -> None:
        is_drawn = (model.geom_type != int(_Geom.mjGEOM_PLANE)) & (
            model.geom_group < _FIRST_HIDDEN_GROUP
        )
        is_fixed = model.body_dofnum[model.body_weldid[model.geom_bodyid]] == 0
        self._lines = {
            geom: model.geom_aabb[geom, :3]
            + model.geom_aabb[geom, 3:] * _OUTLINES.get(int(model.geom_type[geom]), _BOX)
            for geom in np.flatnonzero(is_drawn).tolist()
        }
        self._groups = [
            (name, color, geoms)
            for name, color, is_in in (("robot", BODY, ~is_fixed), ("surroundings", GROUND, is_fixed))
            if (geoms := np.flatnonzero(is_drawn & is_in).tolist())
        ]

    def shapes(self, data: Any) -> list[Shape]:
        def placed(geom: int) -> Array:
            return data.geom_xpos[geom] + self._lines[geom] @ data.geom_xmat[geom].reshape(3, 3).T

        return [
            Shape(name, "lines", color, np.vstack(list(map(placed, geoms))).tolist(), 0.005)
            for name, color, geoms in self._groups
        ]
