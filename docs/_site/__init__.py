"""Builds the manual as a site that works offline: `make docs`."""
