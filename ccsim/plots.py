"""Plots of stored results, and of load against cache size (extra `plot`).

Each function draws on `ax`, or on new axes, and returns them. With `out` it also saves the figure
as PNG, SVG or PDF. Plots of trials take a file or a pandas DataFrame. They show means with 95%
confidence intervals, and a curve for each mix of the parameters that vary. `x` picks the parameter
along the axis, and `where` keeps only rows with given values, as in `where={"users": 8}`.

For a paper, `width` is the figure's in inches, or `"column"` for 3.5. `title`, `xlabel` and
`ylabel` replace those texts, and an empty one drops them. `legend` renames a legend's entries, or
their parts between commas, as in `legend={"sdt": "SDT"}`.
"""

from ccsim._figures.tradeoff import tradeoff
from ccsim._reporting.plots.plotting import gaps, metric, qoe, qoe_per_user, rate, run_time
from ccsim._reporting.plots.stream import stream

__all__ = ["gaps", "metric", "qoe", "qoe_per_user", "rate", "run_time", "stream", "tradeoff"]
