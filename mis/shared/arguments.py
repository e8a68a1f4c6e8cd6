"""Checking the arguments of public functions."""

from mis._arguments import argument, check_range, checked, pair, shown

__all__ = ["argument", "check_range", "checked", "pair", "shown"]
