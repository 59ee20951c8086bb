"""Linear algebra over GF(2), with Python's integers as rows of bits."""

from collections.abc import Iterable


class Span:
    """The XORs of some rows. Each row has a tag, and a sum of rows has the XOR of their tags."""

    def __init__(self) -> None:
        self._by_top_bit: dict[int, tuple[int, int]] = {}

    def add(self, row: int, tag: int = 0) -> bool:
        """Returns whether the row is new, and not a sum of earlier ones."""
        row, tag = self._reduced(row, tag)
        if row:
            self._by_top_bit[row.bit_length()] = row, tag
        return bool(row)

    def combination(self, row: int) -> int | None:
        """The tag of the rows that add up to this one, if any do."""
        rest, tag = self._reduced(row, 0)
        return None if rest else tag

    def _reduced(self, row: int, tag: int) -> tuple[int, int]:
        while pivot := self._by_top_bit.get(row.bit_length()):
            row = row ^ pivot[0]
            tag = tag ^ pivot[1]
        return row, tag


def as_row(bits: Iterable[int]) -> int:
    row = 0
    for bit in bits:
        row ^= 1 << bit
    return row


def bits_of(row: int) -> list[int]:
    bits = []
    while row:
        bits.append(row.bit_length() - 1)
        row ^= 1 << bits[-1]
    return bits
