"""Exported meshes as solids that can be cut and compared."""

import numpy as np
from manifold3d import Manifold, Mesh64


def solid(mesh):
    return Manifold(Mesh64(np.array(mesh.vertices), np.array(mesh.faces, np.uint64)))
