"""Cutting lines into fields, and finding the separator that does it."""

import csv
import re
from collections import Counter

from ccsim.channels._traces.cells import is_amount, is_missing, is_number

SPACES = " "
_NONE = "\0"


def split(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return line.split(None if separator == SPACES else separator)
    if separator == _NONE:
        return [line.strip().strip('"')]
    text = line.strip() if separator == SPACES else line
    return next(csv.reader([text], delimiter=separator, skipinitialspace=True))


def split_at_each_space(line: str, width: int) -> list[str]:
    row = line.rstrip().split(" ")
    return row if len(row) == width and row[0] else []


def trimmed(row: list[str]) -> list[str]:
    while row and not row[-1].strip():
        row = row[:-1]
    return row


def filled(row: list[str]) -> list[str]:
    return [cell for cell in row if cell.strip()]


def find_separator(lines: list[str]) -> str:
    """The separator that is sure, or else yields most numbers and then fewest other cells."""
    body = [line for line in lines if is_number(line)]
    if 2 * len(body) >= len(lines) and body:
        # "12,5" is one number, unless every row looks so and no header says otherwise.
        names = [line for line in lines[: lines.index(body[0])] if not is_missing(line)][-1:]
        if not all("," in line for line in names or body):
            return _NONE

    def score(separator: str) -> tuple[bool, int, int]:
        rows = [split(line, separator) for line in lines]
        width, count = Counter(map(len, rows)).most_common(1)[0]
        cells = [cell for row in rows if len(row) > 1 for cell in row]
        numbers = sum(map(is_amount, cells))
        # Commas and spaces also occur inside cells, so they are sure only if a header has them.
        headed = any(len(row) == width and not any(map(is_number, row)) for row in rows)
        sure = separator in "\t;" or (separator == "," and headed)
        others = len(cells) - numbers - sum(map(is_missing, cells))
        return sure and bool(numbers) and width > 1 and 2 * count > len(rows), numbers, -others

    best = max(("\t", ";", ",", SPACES), key=score)
    return best if score(best)[1] else _NONE


def is_free_text(text: str) -> bool:
    """Whether it is a log of sentences: no kind of line is half of it, and most have words."""
    lines = [line for line in text[:50_000].split("\n") if line.strip() and line[0] != "#"]
    rows = [re.findall(r"[^\s,;]+", line) for line in lines]
    wordy = sum(sum(cell.isalpha() for cell in row) > 1 for row in rows)
    commonest = max(Counter(map(len, rows)).values(), default=0)
    return len(rows) > 5 and 2 * commonest <= len(rows) < 2 * wordy
