"""Who heard each codeword of a round."""

from collections.abc import Sequence

import numpy as np

from ccsim import _size_limits as limits
from ccsim._delivery.user import User
from ccsim._links.round import Aired
from ccsim._values import BoolArray


class LastRound:
    """Works out who heard what only when it is asked, and only once."""

    def __init__(
        self, users: Sequence[User], codewords: int = 0, aired: Sequence[Aired] = ()
    ) -> None:
        self._users = users
        self._codewords = codewords
        self._aired = aired
        self._heard: BoolArray | None = None

    def __getstate__(self) -> dict[str, object]:
        """A delivery can be pickled and copied, but the functions in `aired` cannot."""
        self.heard()
        return vars(self)

    def heard(self) -> BoolArray:
        users = self._users
        if self._heard is None:
            size = 2 * self._codewords * len(users)
            limits.require_memory(size, "the table heard", "send fewer codewords in a round")
            unknowns = [user._decoder.cache.count_unknown for user in users]
            heard = np.zeros((self._codewords, len(users)), bool)
            first = 0
            for count, hearers in self._aired:
                heard[first : first + count, list(hearers(unknowns))] = True
                first += count
            self._heard = heard
            self._aired = ()
        return self._heard
