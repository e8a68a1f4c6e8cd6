"""Reporting the share of work that is done."""

from mis._progress import share_of, silent

__all__ = ["share_of", "silent"]
