"""The compiled engine: the same rules in Numba loops, on ideal links."""
