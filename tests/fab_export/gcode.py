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
    said, now = {}, {"X": 0.0, "Y": 0.0, "E": 0.0}
    for line in text.splitlines():
        if line.startswith(";"):
            key, _, value = line[1:].partition(":")
            said[key] = value
            if key == "HEIGHT" and "layer" not in said:
                said["layer"] = round(float(said["Z"]) - float(value) / 2, 3)
            elif key == "LAYER_CHANGE":
                said.pop("layer", None)
        elif line.startswith(("G1 ", "G92 ")):
            words = {key: float(value) for key, value in _WORD.findall(line)}
            before, now = now, now | words
            if "X" in words and now["E"] > before["E"]:
                beads = paths.support if "Support" in said["TYPE"] else paths.part[said["layer"]]
                start = before["X"] + left, before["Y"] + bottom
                beads.append((*start, now["X"] + left, now["Y"] + bottom, float(said["WIDTH"])))
