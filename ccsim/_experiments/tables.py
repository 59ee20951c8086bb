"""Reading stored results, and their means with confidence intervals."""

import csv
import math
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ccsim._experiments import results_file
from ccsim._files import reading, text_encoding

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


def stored_rows(path: Path, columns: list[str], what: str) -> Iterator[tuple[int, dict[str, str]]]:
    """Each row's line number and cells, also after a spreadsheet or pandas has saved the file."""
    with reading(path) as file:
        encoding = text_encoding(file.read(4))
    with path.open(encoding=encoding, errors="replace") as text:
        lines = enumerate(iter(lambda: text.readline(2**17), ""), 1)
        filled = ((n, line) for n, line in lines if line.strip(" \t,;\n"))
        first = next(
            (line for _, line in islice(filled, 5) if "format_version" in line.lower()), ""
        )
        separator = max(",;\t", key=first.count)
        header = [name.strip().lower() for name in _cells(first, separator)]
        if lacking := [name for name in columns if name not in header]:
            raise ValueError(f"{path} is not {what}: it has no column {lacking[0]}")
        for number, line in filled:
            with results_file.at_line(path, number):
                cells = [cell.strip() for cell in _cells(line, separator)]
                if separator != ",":
                    cells = [cell.replace(",", ".") for cell in cells]
                if len(cells) < len(header) and not line.endswith("\n"):
                    return  # A sweep is still writing this line.
                row = results_file.parsed(cells, header)
            yield number, row


def _cells(line: str, separator: str) -> list[str]:
    return next(
        csv.reader([line.replace("\0", "")], delimiter=separator, skipinitialspace=True), []
    )
