"""Drawing, and the pictures of a design."""

from planner._pictures import beams_png, layers_png, section_png
from planner._plotting import Picture, drawing, label

__all__ = ["Picture", "beams_png", "drawing", "label", "layers_png", "section_png"]
