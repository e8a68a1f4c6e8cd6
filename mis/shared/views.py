"""A result's arrays, tables, plots and notebook view."""

from mis._views import Row, Viewable, Views, chosen, counted

__all__ = ["Row", "Viewable", "Views", "chosen", "counted"]
