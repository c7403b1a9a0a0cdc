"""All that knows Numba's or CPython's insides: compiling, caching and checking users' code."""
