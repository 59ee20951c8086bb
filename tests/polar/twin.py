"""The polar code, one block and one bit at a time. It shares only the choice of data bits."""

import numpy as np


def encoded(u):
    if len(u) == 1:
        return list(u)
    first, second = encoded(u[: len(u) // 2]), encoded(u[len(u) // 2 :])
    return [a ^ b for a, b in zip(first, second, strict=True)] + second


def decoded(llrs, is_data):
    """The bits u and the codeword x, by successive cancellation with min-sum."""
    if len(llrs) == 1:
        bit = int(is_data[0] and llrs[0] < 0)
        return [bit], [bit]
    half = len(llrs) // 2
    pairs = list(zip(llrs[:half], llrs[half:], strict=True))
    checks = [min(abs(a), abs(b)) * (1 if (a < 0) == (b < 0) else -1) for a, b in pairs]
    u1, x1 = decoded(checks, is_data[:half])
    sums = [b - a if x else b + a for (a, b), x in zip(pairs, x1, strict=True)]
    u2, x2 = decoded(sums, is_data[half:])
    return u1 + u2, [a ^ b for a, b in zip(x1, x2, strict=True)] + x2


def points_of(levels):
    points = 2.0 * np.arange(2**levels) - (2**levels - 1)
    return points / np.sqrt(2 * np.mean(points**2))


def modulate(data, is_data, scrambling):
    bits = np.zeros(is_data.shape, int)
    bits[is_data] = np.unpackbits(data)
    labels = sum(
        (np.array(encoded(u.tolist())) ^ scrambling[level]) << level for level, u in enumerate(bits)
    )
    samples = points_of(len(bits))[labels]
    return samples[0::2] + 1j * samples[1::2]


def demodulate(symbols, snr, is_data, scrambling, on_llrs=len):
    samples, points = np.column_stack([symbols.real, symbols.imag]).ravel(), points_of(len(is_data))
    log_chances, labels = -snr * (samples[:, None] - points) ** 2, np.arange(len(points))
    found = []
    for level, own in enumerate(is_data):
        is_one = (labels >> level & 1) ^ scrambling[level][:, None] == 1
        zero, one = (
            np.logaddexp.reduce(np.where(is_one == bit, log_chances, -np.inf), axis=1)
            for bit in (False, True)
        )
        on_llrs(zero - one)
        u, x = decoded((zero - one).tolist(), own.tolist())
        log_chances = np.where(is_one == np.array(x, bool)[:, None], log_chances, -np.inf)
        found += np.array(u)[own].tolist()
    return np.packbits(found)
