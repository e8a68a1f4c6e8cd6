"""What a grid of columns cannot hold, cut from its mesh: round bores."""

import math
from collections.abc import Sequence

import numpy as np
from manifold3d import Manifold, Mesh64, OpType

from fab_export._print.mesh import mesh_of
from planner._arrays import FloatArray, IntArray
from planner._shape.plates import Bore
from planner._shape.solid import Solid

_SIDES = 48  # of a bore
# So that no corner of a bore lies on a line of the grid, or on a diagonal.
_TURN_DEG = 1.3


def cut_mesh(solid: Solid, bores: Sequence[Bore]) -> tuple[FloatArray, IntArray]:
    """Vertices and outward triangles of a solid less its bores."""
    vertices, faces = mesh_of(solid)
    if not bores:
        return vertices, faces
    # As a face of its own, a triangle is not merged with others in its plane.
    own = np.arange(len(faces), dtype=np.uint64)
    body = Manifold(Mesh64(vertices, faces.astype(np.uint64), face_id=own))
    low, high = solid.corners_mm[:, 2]
    drills = [_drill(bore, low - 1, high + 1) for bore in bores]
    return _in_order(body - Manifold.batch_boolean(drills, OpType.Add))


def _drill(bore: Bore, low_mm: float, high_mm: float) -> Manifold:
    """Its flats touch the bore's circle, so that a pin of that diameter passes."""
    low, high = max(bore.low_mm, low_mm), min(bore.high_mm, high_mm)
    radius = bore.diameter_mm / 2 / math.cos(math.pi / _SIDES)
    upright = Manifold.cylinder(high - low, radius, radius, _SIDES).rotate((0, 0, _TURN_DEG))
    return upright.translate((bore.x_mm, bore.y_mm, low))


def _in_order(body: Manifold) -> tuple[FloatArray, IntArray]:
    """Its mesh, in an order that does not depend on the library's threads."""
    mesh = body.to_mesh64()
    vertices, index = np.unique(mesh.vert_properties, axis=0, return_inverse=True)
    faces = index.ravel()[mesh.tri_verts]
    lowest_first = (faces.argmin(axis=1)[:, None] + np.arange(3)) % 3
    faces = np.take_along_axis(faces, lowest_first, axis=1)
    return vertices, faces[np.lexsort(faces.T[::-1])]
