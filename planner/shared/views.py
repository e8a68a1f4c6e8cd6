"""What the views of a result are made with."""

from planner._views.parts import (
    Arrays,
    Plots,
    add_colour_bar,
    columns,
    index_of,
    positions,
    row_and_col,
)

__all__ = ["Arrays", "Plots", "add_colour_bar", "columns", "index_of", "positions", "row_and_col"]
