"""Floors, max-min and utilities, by prices. `docs/solvers.md` explains the method.

Everything here is in order of rank, from the strongest channel to the weakest.
"""
