"""Random channels."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim._values import ComplexArray, FloatArray, Seed
from ccsim.channels._capacity import checked_gap, power_ratio, shannon
from ccsim.channels._trace import BITS, FILES, Trace, require_small_trace


def rayleigh(
    users: int,
    snr_db: ArrayLike = 0,
    bandwidth_hz: float | None = None,
    *,
    gap_db: float = 0,
    normalize: bool = False,
    rng: Seed = None,
) -> FloatArray:
    """Capacities for one draw of independent Rayleigh gains, with a mean |h| ** 2 of 1.

    Args:
        users: The number of users.
        snr_db: The mean SNR: one for all users, or one each.
        bandwidth_hz: As for `from_snr_db`.
        gap_db: As for `from_snr_db`.
        normalize: Scale the gains so that the largest |h| is 1, as the paper does.
        rng: A seed or a numpy generator.

    Returns:
        A capacity for each user.

    Raises:
        ValueError: If an argument is out of range, or `snr_db` does not fit `users`.

    Examples:
        >>> rayleigh(users=3, snr_db=0, normalize=True, rng=1).max().item()
        1.0
    """
    snr = rayleigh_snr(users, snr_db, checks.flag("normalize", normalize), checks.generator(rng))
    return shannon(snr / checked_gap(gap_db), bandwidth_hz)


def rayleigh_snr(
    users: int, snr_db: object, normalize: bool, rng: np.random.Generator
) -> FloatArray:
    """One draw's SNRs, as power ratios."""
    mean = _mean_snr(users, snr_db)
    power = rng.exponential(size=len(mean))
    if normalize:
        power /= power.max()
    return mean * power


def rayleigh_gains(users: int, antennas: int = 1, rng: Seed = None) -> ComplexArray:
    """Independent complex Rayleigh gains, with a mean |h| ** 2 of 1.

    For one seed, antenna 0 has the powers of `rayleigh`, and more antennas leave the first ones as
    they are. So one antenna and several are compared on the same draws.

    Args:
        users: The number of users.
        antennas: The number of the server's antennas.
        rng: A seed or a numpy generator.

    Returns:
        A row for each user, and a column for each antenna.

    Raises:
        ValueError: If a count is not a whole number from 1 up to its limit.

    Examples:
        >>> rayleigh_gains(users=3, antennas=2, rng=1).shape
        (3, 2)
    """
    count = checks.whole("users", users, 1, limits.USERS)
    antennas = checks.antennas("antennas", antennas)
    random = checks.generator(rng)
    columns = [
        np.sqrt(random.exponential(size=count)) * np.exp(2j * np.pi * random.random(count))
        for _ in range(antennas)
    ]
    return np.column_stack(columns)


def fading(
    users: int,
    segments: int,
    snr_db: ArrayLike = 0,
    bandwidth_hz: float | None = None,
    *,
    gap_db: float = 0,
    correlation: float = 0.9,
    rng: Seed = None,
) -> Trace:
    """Rayleigh fading that changes over time: h becomes r h + sqrt(1 - r ** 2) w at each step.

    Args:
        users: The number of users.
        segments: The number of steps.
        snr_db: The mean SNR: one for all users, or one each.
        bandwidth_hz: As for `from_snr_db`.
        gap_db: As for `from_snr_db`.
        correlation: r, from 0 for independent steps to 1 for a fixed channel.
        rng: A seed or a numpy generator.

    Returns:
        A `Trace` with an interval for each step.

    Raises:
        ValueError: If an argument is out of range, or the trace would be past the size limit.

    Examples:
        >>> fading(users=4, segments=100, snr_db=[15, 10, 5, 0], rng=1)
        Trace(100 intervals, 4 users, in files/s)
    """
    mean = _mean_snr(users, snr_db)
    parts = _wandering(len(mean), segments, 1, correlation, rng)[0]
    rates = shannon(mean * np.square(parts).sum(axis=2) / checked_gap(gap_db), bandwidth_hz)
    return Trace(rates, FILES if bandwidth_hz is None else BITS)


def fading_gains(
    users: int,
    segments: int,
    antennas: int = 1,
    snr_db: ArrayLike = 0,
    *,
    correlation: float = 0.9,
    rng: Seed = None,
) -> ComplexArray:
    """The gains behind `fading`, for several antennas. For one seed, antenna 0 has its powers.

    Args:
        users: The number of users.
        segments: The number of steps.
        antennas: The number of the server's antennas.
        snr_db: The mean |h| ** 2 in dB: one for all users, or one each.
        correlation: As for `fading`.
        rng: A seed or a numpy generator.

    Returns:
        Complex gains of the shape (segments, users, antennas), for `stream` with beamforming.

    Raises:
        ValueError: If an argument is out of range, or `snr_db` does not fit `users`.

    Examples:
        >>> fading_gains(users=4, segments=100, antennas=2, snr_db=10, rng=1).shape
        (100, 4, 2)
    """
    mean = _mean_snr(users, snr_db)
    count = checks.antennas("antennas", antennas)
    parts = _wandering(len(mean), segments, count, correlation, rng)
    gains: ComplexArray = (parts[..., 0] + 1j * parts[..., 1]) * np.sqrt(mean)
    return gains.transpose(1, 2, 0)


def _wandering(
    users: int, segments: int, antennas: int, correlation: float, rng: Seed
) -> FloatArray:
    """(antennas, segments, users, real and imaginary part)."""
    steps = checks.whole("segments", segments, 1)
    kept = checks.real("correlation", correlation, 0, 1)
    require_small_trace(steps * antennas, users, "fading", "use fewer segments")
    # Two floats for each value, in up to three arrays at once.
    limits.require_memory(48 * steps * antennas * users, "fading", "use fewer segments")
    parts = checks.generator(rng).normal(scale=math.sqrt(0.5), size=(antennas, steps, users, 2))
    parts[:, 1:] *= math.sqrt(1 - kept**2)
    # The recursion as a scan: each pass doubles the history that every step has summed.
    for distance in (2**power for power in range((steps - 1).bit_length())):
        parts[:, distance:] += kept**distance * parts[:, :-distance]
    return parts


def _mean_snr(users: int, snr_db: object) -> FloatArray:
    count = checks.whole("users", users, 1, limits.USERS)
    mean = power_ratio(snr_db)
    if mean.shape not in ((), (1,), (count,)):
        rule = f"one value, or one per user (users={count})"
        raise ValueError(f"snr_db must be {rule}, not {mean.size} values")
    return np.broadcast_to(mean, count)
