"""Plots of stored results (extra `plot`).

Each function draws on `ax`, or on new axes, and returns them. With `out` it also saves the figure
as PNG, SVG or PDF. A sweep's plots show means with 95% confidence intervals, and a curve for each
mix of the parameters that vary. `x` picks the parameter along the axis, and `where` keeps only
rows with given values, as in `where={"users": 8}`.
"""

from ccsim._reporting.plotting import gaps, qoe, qoe_per_user, run_time, stream

__all__ = ["gaps", "qoe", "qoe_per_user", "run_time", "stream"]
