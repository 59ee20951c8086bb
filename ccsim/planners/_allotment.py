"""What codewords give a user, worked out on symbols and not on bytes."""

import numpy as np

from ccsim import _size_limits as limits
from ccsim._equations import Equations
from ccsim._values import BoolArray, IntArray
from ccsim.schemes._scheme import Scheme


class Inference:
    """What follows for one user's file, from its cache and the codewords that it has heard."""

    def __init__(self, scheme: Scheme, user: int, demand: int) -> None:
        self._scheme = scheme
        self._stored = scheme.placement[:, user]
        self._first = demand * scheme.descriptors  # the name of descriptor 0 of its file
        self._equations = Equations(wanted=range(self._first, self._first + scheme.descriptors))
        self._known = np.zeros(scheme.descriptors, bool)

    def hear(self, names: IntArray) -> None:
        """A table of codewords, as in `NamedCodewords`."""
        files, descriptors = np.divmod(names, self._scheme.descriptors)
        is_cached = self._stored[descriptors] & self._scheme._tables.are_cached(files)
        is_unknown = (names >= 0) & ~is_cached
        for row in np.where(is_unknown, names, -1)[is_unknown.any(axis=1)].tolist():
            self._equations.add({name for name in row if name >= 0}, 0)

    def known(self, given: BoolArray) -> BoolArray:
        """These descriptors of its file, with all that were given before or now follow."""
        for descriptor in (given & ~self._known).nonzero()[0].tolist():
            self._equations.add({self._first + descriptor}, 0)
        self._known[[name - self._first for name, _ in self._equations.solve()]] = True
        return self._known


def are_few_equations(codewords: int, unknowns: int, terms: int) -> bool:
    bits = codewords * max(unknowns, codewords)
    return bits <= limits.EQUATION_BITS and terms <= limits.EQUATION_TERMS
