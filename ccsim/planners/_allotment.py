"""What codewords give a user, worked out on symbols and not on bytes."""

from collections.abc import Iterable

import numpy as np

from ccsim import _size_limits as limits
from ccsim._gf2 import Span, as_row
from ccsim._values import BoolArray, IntArray
from ccsim.schemes._scheme import Scheme


def determined(
    scheme: Scheme, user: int, demand: int, known: BoolArray, heard: Iterable[IntArray]
) -> BoolArray:
    """The further descriptors of its file that follow from a user's cache and some codewords.

    Args:
        known: The descriptors of that file that it has decoded.
        heard: Tables of codewords, as in `NamedCodewords`.
    """
    span = Span()
    bit_of = dict[int, int]()
    for names in heard:
        files, descriptors = np.divmod(names, scheme.descriptors)
        is_cached = scheme.placement[descriptors, user] & scheme._tables.are_cached(files)
        is_unknown = (names >= 0) & ~is_cached & ~((files == demand) & known[descriptors])
        for row in np.where(is_unknown, names, -1)[is_unknown.any(axis=1)].tolist():
            span.add(as_row(bit_of.setdefault(name, len(bit_of)) for name in row if name >= 0))
    found = np.zeros(scheme.descriptors, bool)
    for name, bit in bit_of.items():
        file, descriptor = divmod(name, scheme.descriptors)
        if file == demand:
            found[descriptor] = span.combination(1 << bit) is not None
    return found


def are_few_equations(codewords: int, unknowns: int, terms: int) -> bool:
    bits = codewords * max(unknowns, codewords)
    return bits <= limits.EQUATION_BITS and terms <= limits.EQUATION_TERMS
