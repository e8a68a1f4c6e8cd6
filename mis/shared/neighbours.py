"""Other people's modules that have the names of our packages."""

from mis._neighbours import PACKAGES, require_ours

__all__ = ["PACKAGES", "require_ours"]
