"""Touchstone files."""

from planner._touchstone import is_touchstone, parse_touchstone

__all__ = ["is_touchstone", "parse_touchstone"]
