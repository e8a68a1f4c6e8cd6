"""Steps of the planner's commands, with their progress bars and their answer to Ctrl-C."""

from planner.fullwave_cli import refine_to_file, solves_beside
from planner.plan_cli import plan_to_file

__all__ = ["plan_to_file", "refine_to_file", "solves_beside"]
