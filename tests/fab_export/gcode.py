"""PrusaSlicer, and the beads of plastic in its G-code."""

import re
import subprocess
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import shapely
import trimesh

from tests.support import program

_WORD = re.compile(r"([XYE])(-?[\d.]+)")


@dataclass
class Toolpaths:
    """Rows of (x0, y0, x1, y1, width) in the STL's frame; by the middle of their layer."""

    part: dict
    support: list

    def covers(self, z_mm, points):
        """Whether each point lies under a bead of that layer, but for pinholes in the infill."""
        beads = np.reshape(self.part[z_mm], (-1, 5))
        lines = shapely.linestrings(beads[:, :4].reshape(-1, 2, 2))
        points = shapely.points(points)
        point, bead = shapely.STRtree(lines).query(points, "dwithin", 1.0)
        under = shapely.distance(points[point], lines[bead]) <= beads[bead, 4] / 2 + 0.05
        return np.isin(np.arange(len(points)), point[under])


def sliced(models, settings):
    """Of 3MF files, with supports switched on everywhere."""
    paths = Toolpaths(defaultdict(list), [])
    for model in models:
        gcode = model.with_suffix(".gcode")
        words = ["--export-gcode", "--load", settings, "--dont-arrange", "--output", gcode]
        words += ["--support-material", "--no-dont-support-bridges", "--skirts", "0"]
        words += ["--datadir", model.parent / "profiles"]
        subprocess.run([program("prusa-slicer"), *words, model], capture_output=True, check=True)
        corner = trimesh.load(model.with_suffix(".stl")).bounds[0, :2]  # which the 3MF puts at 0
        _read(gcode.read_text(), *corner, paths)
    return paths


def _read(text, left, bottom, paths):
    """Every fifth layer, the last, and all that have support."""
    layers = text.split(";LAYER_CHANGE\n")[1:]
    for number, layer in enumerate(layers):
        if number % 5 == 0 or layer is layers[-1] or ";TYPE:Support" in layer:
            top, height = (float(re.search(rf";{key}:(.*)", layer)[1]) for key in ("Z", "HEIGHT"))
            for kind, x0, y0, x1, y1, width in _beads(layer):
                beads = (
                    paths.support if "Support" in kind else paths.part[round(top - height / 2, 3)]
                )
                beads.append((x0 + left, y0 + bottom, x1 + left, y1 + bottom, width))


def _beads(layer):
    said, now = {"TYPE": "", "WIDTH": 0.45}, {}
    for line in layer.splitlines():
        if line.startswith(";"):
            key, _, said[key] = line[1:].partition(":")
        elif line.startswith(("G1 ", "G92 ")):
            words = {key: float(value) for key, value in _WORD.findall(line)}
            before, now = now, now | words
            if len(words) == len(before) == 3 and now["E"] > before["E"]:
                yield (
                    said["TYPE"],
                    before["X"],
                    before["Y"],
                    now["X"],
                    now["Y"],
                    float(said["WIDTH"]),
                )
