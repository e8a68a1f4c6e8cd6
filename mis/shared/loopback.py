"""Serving a simulator on this computer."""

from mis._loopback import serve_on_loopback

__all__ = ["serve_on_loopback"]
