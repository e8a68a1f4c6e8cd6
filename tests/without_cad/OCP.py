"""Hides Open CASCADE from the tests that do not read STEP files, since it slows each export."""

raise ModuleNotFoundError("No module named 'OCP'", name="OCP")
