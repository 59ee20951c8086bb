"""Measurements, of which the manual has the main ones. Run them with `python -m benchmarks`."""
