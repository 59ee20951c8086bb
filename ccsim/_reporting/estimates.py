"""Reading stored results, and their means with confidence intervals."""

import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ccsim._experiments.csv_table import CsvTable, Row, at_line, require_version

# Student's t at 97.5% for 1 to 5 degrees of freedom. A series in 1 / n is close from there on.
_STUDENT = 12.706, 4.303, 3.182, 2.776, 2.571


class Estimate(NamedTuple):
    mean: float
    margin: float  # half the width of the 95% confidence interval; NaN for a single value


def estimate(values: Iterable[float]) -> Estimate:
    sample = np.fromiter(values, float)
    if (freedom := len(sample) - 1) == 0:
        return Estimate(float(sample[0]), math.nan)
    series = 1.96 + 2.372 / freedom + 2.823 / freedom**2 + 2.556 / freedom**3
    factor = _STUDENT[freedom - 1] if freedom <= len(_STUDENT) else series
    return Estimate(
        float(sample.mean()), factor * float(sample.std(ddof=1)) / math.sqrt(freedom + 1)
    )


def stored_rows(path: Path, columns: list[str], what: str) -> Iterator[tuple[int, Row]]:
    """Each row, with its line number."""
    table = CsvTable(path, columns)
    table.require_columns(columns, what)
    for number, row in table.rows():
        with at_line(path, number):
            require_version(row, 1)
        yield number, row
