"""Array types, and decibels."""

from planner._arrays import ComplexArray, FloatArray, IntArray, Shape, from_db, power_of, to_db

__all__ = ["ComplexArray", "FloatArray", "IntArray", "Shape", "from_db", "power_of", "to_db"]
