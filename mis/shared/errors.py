"""The wording of errors."""

from mis._errors import excerpt, nearest, suggest

__all__ = ["excerpt", "nearest", "suggest"]
