"""The search's inner loops, compiled by numba. Import them only for work that repays it."""
