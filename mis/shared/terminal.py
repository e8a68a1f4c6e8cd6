"""What a command prints."""

from mis._console import (
    Table,
    keeping_warnings,
    note,
    one_line,
    progress_bar,
    show,
    show_json,
    show_table,
    termination_as_interrupt,
)

__all__ = [
    "Table",
    "keeping_warnings",
    "note",
    "one_line",
    "progress_bar",
    "show",
    "show_json",
    "show_table",
    "termination_as_interrupt",
]
