"""Solving printed plates on Maxwell's equations."""

from planner._fullwave.antennas import polarisations
from planner._fullwave.beams import check_printed
from planner._fullwave.pictures import View, fields_png, patterns_png
from planner._fullwave.runner import Runner
from planner._fullwave.scene import Scene
from planner._fullwave.solve import Outcome, Solve
from planner._refine.refine import check_affordable

__all__ = [
    "Outcome",
    "Runner",
    "Scene",
    "Solve",
    "View",
    "check_affordable",
    "check_printed",
    "fields_png",
    "patterns_png",
    "polarisations",
]
