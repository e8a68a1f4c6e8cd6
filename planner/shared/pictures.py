"""Drawing, and the pictures of a design."""

from planner._pictures import beams_png, layers_png, section_png
from planner._plotting import AS_TEXT, Picture, drawing, label

__all__ = ["AS_TEXT", "Picture", "beams_png", "drawing", "label", "layers_png", "section_png"]
