"""The wording of errors."""

from mis._errors import excerpt, first_few, nearest, suggest

__all__ = ["excerpt", "first_few", "nearest", "suggest"]
