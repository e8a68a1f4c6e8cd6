"""What the readers understood of each file."""

from mis._understood import as_json, showing_what_is_read, tell, told

__all__ = ["as_json", "showing_what_is_read", "tell", "told"]
