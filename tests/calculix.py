"""MS2 on its carrier as a finite-element model, solved by CalculiX. Units are N, mm and tonnes."""

import itertools
import os
import re
import subprocess

import numpy as np

from tests.support import program

# A 20-node brick: its corners, then the middles of its edges.
CORNERS = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)]
EDGES = [
    (0, 1),
    (1, 2),
    (2, 3),
    (3, 0),
    (4, 5),
    (5, 6),
    (6, 7),
    (7, 4),
    (0, 4),
    (1, 5),
    (2, 6),
    (3, 7),
]
G = 9806.65


class Model:
    def __init__(self):
        self.nodes, self.bricks = {}, {}

    def add(self, material, quad, low, high):
        corners = np.array([(*xy, z) for z in (low, high) for xy in quad])
        points = [*corners, *((corners[a] + corners[b]) / 2 for a, b in EDGES)]
        keys = (tuple(np.round(point, 4) + 0.0) for point in points)
        numbers = [self.nodes.setdefault(key, len(self.nodes) + 1) for key in keys]
        self.bricks.setdefault(material, []).append(numbers)

    def add_solid(self, material, solid, levels):
        """Each column as bricks; one with a straight hole as four, round the hole."""
        for row, col in np.argwhere(solid.height_mm):
            hole = solid.hole_mm[row, col, 0]
            for quad in quads(solid, row, col):
                pieces = [quad]
                if hole:
                    inner = quad.mean(axis=0) + np.sign(quad - quad.mean(axis=0)) * hole / 2
                    pieces = [[quad[k - 1], quad[k], inner[k], inner[k - 1]] for k in range(4)]
                for low, high in itertools.pairwise(levels):
                    for piece in pieces if high <= solid.height_mm[row, col] + 1e-9 else ():
                        self.add(material, piece, low, high)

    def numbers(self, is_chosen):
        return [number for point, number in self.nodes.items() if is_chosen(*point)]

    def solve(self, folder, materials, clamped, watched):
        """Per unit of gravity along x, -y and z, the watched nodes' displacements; the first
        resonances; and the multiple of its weight that buckles it when it stands."""
        lines = ["*NODE", *(f"{n},{x},{y},{z}" for (x, y, z), n in self.nodes.items())]
        count = itertools.count(1)
        for name, bricks in self.bricks.items():
            lines.append(f"*ELEMENT,TYPE=C3D20R,ELSET={name}")
            for brick in bricks:
                lines += [",".join(map(str, [next(count), *brick[:15]])) + ","]
                lines += [",".join(map(str, brick[15:]))]
            modulus, poisson, density = materials[name]
            lines += [f"*MATERIAL,NAME={name}", "*ELASTIC", f"{modulus},{poisson}"]
            lines += ["*DENSITY", f"{density}", f"*SOLID SECTION,ELSET={name},MATERIAL={name}"]
        lines += ["*ELSET,ELSET=WHOLE", *self.bricks, "*NSET,NSET=HELD", *map(str, clamped)]
        lines += ["*NSET,NSET=WATCHED", *map(str, watched), "*BOUNDARY", "HELD,1,3"]
        for way in ("1,0,0", "0,-1,0", "0,0,1"):
            lines += ["*STEP", "*STATIC", "*DLOAD,OP=NEW", f"WHOLE,GRAV,{G},{way}"]
            lines += ["*NODE PRINT,NSET=WATCHED", "U", "*END STEP"]
        lines += ["*STEP", "*BUCKLE", "2", "*DLOAD,OP=NEW", f"WHOLE,GRAV,{G},0,1,0", "*END STEP"]
        lines += ["*STEP", "*FREQUENCY", "3", "*END STEP"]
        (folder / "part.inp").write_text("\n".join(lines) + "\n")
        environment = os.environ | {"OMP_NUM_THREADS": "1"}
        subprocess.run(
            [program("ccx"), "part"], cwd=folder, env=environment, check=True, capture_output=True
        )
        text = (folder / "part.dat").read_text()
        moved = [rows_of(part) for part in re.split(r"displacements .*", text)[1:4]]
        hertz = rows_of(text.split("E I G E N V A L U E   O U T P U T")[1])[:, 3]
        buckling = rows_of(text.split("B U C K L I N G   F A C T O R")[1])[0, 1]
        return np.array(moved)[..., 1:], hertz, buckling


def quads(solid, row, col):
    """A grid rectangle, anticlockwise. One in a row with no holes is cut into shorter ones."""
    (left, right), (top, bottom) = solid.x_mm[col : col + 2], solid.y_mm[row : row + 2]
    parts = 1 if solid.hole_mm[row].any() else int(np.ceil((top - bottom) / 12))
    for low, high in itertools.pairwise(np.linspace(bottom, top, parts + 1)):
        yield np.array([(left, low), (right, low), (right, high), (left, high)])


def rows_of(text):
    """The first run of lines that begin with a whole number."""
    run = re.search(r"(^ +\d+ .*\n)+", text, re.MULTILINE)[0]
    return np.array([line.split() for line in run.splitlines()], float)
