"""The base of every file's model."""

from mis._model import Model, Name, added, explain, name_key, plain, validate

__all__ = ["Model", "Name", "added", "explain", "name_key", "plain", "validate"]
