"""XOR and comparison of many rows, in tiles that fit the processor's cache."""

from collections.abc import Iterator

import numpy as np

from ccsim._values import BoolArray, ByteArray, IntArray

_TILE_BYTES = 2**20
# A row this long is a tile by itself, and is used where it lies instead of being gathered.
_LONG_ROW = 2**15
_FEW_BYTES = 2**14


def _tiles(rows: int, row_bytes: int) -> Iterator[slice]:
    step = max(_TILE_BYTES // row_bytes, 1)
    return (slice(start, start + step) for start in range(0, rows, step))


def xor_rows(
    table: ByteArray,
    terms: IntArray,
    used: BoolArray,
    out: ByteArray,
    targets: IntArray,
    start: tuple[ByteArray, IntArray] | None = None,
) -> None:
    """For each i, set `out[targets[i]]` to the XOR of `table[terms[i][used[i]]]`.

    With `start=(rows, sources)`, `rows[sources[i]]` is one more term.
    """
    if terms.size * table.shape[1] <= _FEW_BYTES and len(table):
        _xor_few(table, terms, used, out, targets, start)
        return
    counts = np.einsum(
        "ij->i", used.view(np.uint8), dtype=np.int16 if used.shape[1] < 2**15 else int
    )
    for count in np.flatnonzero(np.bincount(counts)).tolist():
        alike = counts == count
        chosen = terms[used & alike[:, None]].reshape(np.count_nonzero(alike), count)
        begin = start and (start[0], start[1][alike])
        (_xor_long if table.shape[1] >= _LONG_ROW else _xor_short)(
            table, chosen, out, targets[alike], begin
        )


def _xor_few(
    table: ByteArray,
    terms: IntArray,
    used: BoolArray,
    out: ByteArray,
    targets: IntArray,
    start: tuple[ByteArray, IntArray] | None,
) -> None:
    """So few bytes that it is quickest to gather unused terms too, and set them to zero."""
    rows = table.take(terms.T, axis=0, mode="clip") * used.T[:, :, None]
    total = np.bitwise_xor.reduce(rows, axis=0)
    out[targets] = total ^ start[0].take(start[1], axis=0) if start else total


def _xor_short(
    table: ByteArray,
    terms: IntArray,
    out: ByteArray,
    targets: IntArray,
    start: tuple[ByteArray, IntArray] | None,
) -> None:
    count = terms.shape[1]
    width = table.shape[1]
    for tile in _tiles(len(terms), (count + 1) * width):
        total = np.bitwise_xor.reduce(table.take(terms[tile].T, axis=0), axis=0)
        if start:
            total ^= start[0].take(start[1][tile], axis=0)
        _whole_rows(out).put(targets[tile], _whole_rows(total))


def _xor_long(
    table: ByteArray,
    terms: IntArray,
    out: ByteArray,
    targets: IntArray,
    start: tuple[ByteArray, IntArray] | None,
) -> None:
    for i, target in enumerate(targets):
        rows = [table[term] for term in terms[i]] + ([start[0][start[1][i]]] if start else [])
        for tile in _tiles(table.shape[1], 1):
            total = out[target, tile]
            np.bitwise_xor(rows[0][tile], rows[1][tile] if len(rows) > 1 else 0, out=total)
            for row in rows[2:]:
                total ^= row[tile]


def _whole_rows(rows: ByteArray) -> np.ndarray[tuple[int, ...], np.dtype[np.void]]:
    """Each row as one item, which numpy moves faster than a row of bytes."""
    return rows.view(f"V{rows.shape[1]}").reshape(-1)


def same_rows(left: ByteArray, at_left: IntArray, right: ByteArray, at_right: IntArray) -> bool:
    """Whether `left[at_left]` and `right[at_right]` agree in every bit."""
    if len(at_left) * left.shape[1] <= _FEW_BYTES:
        return left.take(at_left, axis=0).tobytes() == right.take(at_right, axis=0).tobytes()
    if left.shape[1] >= _LONG_ROW:
        return all(
            _same(left[i, tile], right[j, tile])
            for i, j in zip(at_left, at_right, strict=True)
            for tile in _tiles(left.shape[1], 1)
        )
    return all(
        _same(left.take(at_left[tile], axis=0), right.take(at_right[tile], axis=0))
        for tile in _tiles(len(at_left), 2 * left.shape[1])
    )


def _same(left: ByteArray, right: ByteArray) -> bool:
    word = np.uint8 if left.shape[-1] % 8 else np.uint64
    return bool((left.view(word) == right.view(word)).all())
