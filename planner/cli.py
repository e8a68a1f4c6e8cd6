"""The planner's first commands, under the names that they were released with."""

from mis.shared.options import Scheduler
from planner.cells_cli import cells
from planner.evaluate_cli import evaluate
from planner.plan_cli import ScenarioFile, plan, plan_to_file, show_design
from planner.studies_cli import Workers, bench, reproduce, sweep

__all__ = [
    "ScenarioFile",
    "Scheduler",
    "Workers",
    "bench",
    "cells",
    "evaluate",
    "plan",
    "plan_to_file",
    "reproduce",
    "show_design",
    "sweep",
]
