import numpy as np

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim.schemes._scheme import Scheme, scheme_from_labels
from ccsim.schemes._tables import require_listable


def yan(q: int, m: int) -> Scheme:
    """The low-subpacketization family of Yan, Cheng, Tang and Chen.

    It serves q (m + 1) users, who each store 1 / q of the library, with q ** m descriptors and a
    load of q - 1 files. Each group has m + 1 members.

    Args:
        q: Each user stores one part in `q` of the library. It is at least 2.
        m: One less than the number of users that a codeword serves. It is at least 1.

    Returns:
        A scheme for q (m + 1) users.

    Raises:
        ValueError: If `q` or `m` is out of range, or the scheme is too large to list.

    Examples:
        >>> yan(q=3, m=2)
        Scheme(yan: users=9, descriptors=9, groups=18)
    """
    q = checks.whole("q", q, 2, limits.USERS)
    m = checks.whole("m", m, 1, limits.USERS)
    require_listable(q * (m + 1), q**m, q**m * (q - 1), m + 1, "use a smaller q or m")
    # A descriptor is a word of m digits and their sum mod q. User (i, d) stores the words whose
    # i-th digit is d. It gets any other word in the group named by that word with d in place i.
    places = q ** np.arange(m, -1, -1)
    digits = np.arange(q**m)[:, None] // places[1:] % q
    words = np.column_stack([digits, digits.sum(axis=1) % q])
    change = np.arange(q) - words[:, :, None]
    labels = (words @ places)[:, None, None] + change * places[:, None]
    return scheme_from_labels("yan", np.where(change == 0, -1, labels).reshape(q**m, -1))
