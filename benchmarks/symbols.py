"""Real symbols.

Each rate sends 1,920 blocks of random bytes at the SNR for which the formula predicts 10% block
errors. Decoding is timed on one core, in batches of 192 blocks, and includes demodulation.
The baseline is the plain twin in the tests, which decodes one block and one bit at a time.
"""

import math
import time

import numpy as np

from benchmarks.measure import seconds, table
from ccsim._polar.code import code_at
from tests.polar import twin

BATCHES, BLOCKS = 10, 192


def row(bits: float) -> list[object]:
    code, random, numbers = code_at(bits), np.random.default_rng(0), np.arange(BLOCKS)
    snr_db, times, errors = code.needed_snr_db(0.1), [], 0
    snr = 10 ** (snr_db / 10)
    for _ in range(BATCHES):
        data = random.integers(256, size=(BLOCKS, code.block_bytes), dtype=np.uint8)
        noise = random.standard_normal((BLOCKS, 4096), np.float32).view(np.complex64)
        heard, start = (
            code.encode(data, numbers) + noise * math.sqrt(0.5 / snr),
            time.perf_counter(),
        )
        decoded = code.decode(heard, np.full(BLOCKS, snr), numbers)
        times.append((time.perf_counter() - start) / BLOCKS)
        errors += (decoded != data).any(axis=1).sum()
    unscrambled = np.zeros(code.is_data.shape, int)
    plain, each = (
        seconds(lambda: twin.demodulate(heard[0], snr, code.is_data, unscrambled)),
        np.median(times),
    )
    return [
        *(bits, 4**code.levels, f"{snr_db:.2f}", f"{snr_db - 10 * math.log10(2**bits - 1):.2f}"),
        *(f"{errors / BATCHES / BLOCKS:.1%}", f"{8 * code.block_bytes / each / 1e6:.1f}"),
        f"{plain / each:.0f}",
    ]


def run() -> str:
    headings = "Bits a symbol", "QAM", "SNR (dB)", "Above Shannon's (dB)", "Counted errors"
    rows = map(row, (0.25, 0.5, 1, 2, 3, 4, 5, 6, 8))
    return table([*headings, "Mbit/s", "Times the twin's speed"], rows)
