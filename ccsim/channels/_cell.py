"""Users at random places around a base station."""

from __future__ import annotations

import numpy as np

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim._values import FloatArray, Seed
from ccsim.channels._capacity import MOST_DB


def cell(
    users: int,
    *,
    radius_m: float = 250,
    min_distance_m: float = 10,
    edge_snr_db: float = 0,
    exponent: float = 3.5,
    shadowing_db: float = 0,
    rng: Seed = None,
) -> FloatArray:
    """Mean SNRs of users who are spread evenly over the area of a round cell.

    At a distance d, the SNR is `edge_snr_db` + 10 `exponent` log10(`radius_m` / d) dB.

    Args:
        users: The number of users.
        radius_m: The cell's radius.
        min_distance_m: No user is closer to the base station than this.
        edge_snr_db: The mean SNR at the cell's edge.
        exponent: How fast power falls with distance: 2 in free space, 3 to 4 in a town.
        shadowing_db: The standard deviation of a normal term in each SNR.
        rng: A seed or a numpy generator.

    Returns:
        Each user's mean SNR in dB, for `rayleigh`, `fading` or `from_snr_db`.

    Raises:
        ValueError: If `min_distance_m` is not between zero and `radius_m`.

    Examples:
        >>> cell(users=3, edge_snr_db=5, rng=1).round(1)
        array([10.1,  5.4, 19.6])
    """
    count = checks.whole("users", users, 1, limits.USERS)
    radius = checks.real("radius_m", radius_m, 1e-3, 1e9)
    nearest = checks.real("min_distance_m", min_distance_m, 1e-3, radius)
    edge = checks.real("edge_snr_db", edge_snr_db, -MOST_DB, MOST_DB)
    slope = 10 * checks.real("exponent", exponent, 0, 10)
    spread = checks.real("shadowing_db", shadowing_db, 0, 100)
    random = checks.generator(rng)
    distance = np.sqrt(random.uniform(nearest**2, radius**2, count))
    snr_db: FloatArray = edge + slope * np.log10(radius / distance)
    return snr_db + spread * random.normal(size=count)
