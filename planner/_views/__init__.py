"""The arrays, tables and plots of results, one module for each. `mis/_views.py` loads them."""
