"""The pytest plugin, under the name that it was released with."""

from pytest_mis_rig import mis_bench, mis_design, mis_rig, pytest_addoption, pytest_configure

__all__ = ["mis_bench", "mis_design", "mis_rig", "pytest_addoption", "pytest_configure"]
