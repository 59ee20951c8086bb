"""What a channel that changes asks of a plan."""

import warnings

import numpy as np

from ccsim._values import FloatArray
from ccsim.schemes._scheme import Scheme

FORECAST_ROWS = 128
_MOST_WASTE = 0.15
_LITTLE_WASTE = 0.05
_MOST_PARTS = 2**20


class CoarseDescriptorsWarning(UserWarning):
    """A study silences it, once it has been given."""


def require_followable(is_one_at_a_time: bool) -> None:
    if not is_one_at_a_time:
        raise ValueError(
            "a plan must send one codeword at a time over a trace or intervals, without powers, "
            "beams or nested rates: those need a channel that stays as it is"
        )


def warn_if_coarse(scheme: Scheme, rows: FloatArray, interval: float) -> None:
    """Whole codewords leave the end of an interval unused."""
    fitting = np.minimum(rows[rows > 0] * scheme.descriptors * interval, 1e6)

    def waste(parts: int) -> float:
        return float(1 - np.floor(parts * fitting + 1e-9).sum() / (parts * fitting.sum()))

    if not fitting.any() or waste(1) <= _MOST_WASTE:
        return
    parts = 2
    while parts < _MOST_PARTS and waste(parts) > _LITTLE_WASTE:
        parts *= 2
    flag = {
        "centralized": f"--scheme refined:{parts}",
        "refined": f"{parts} times the parts in --scheme refined",
    }.get(scheme.name, f"--scheme refined:{parts}:SCHEME")
    warnings.warn(
        "descriptors are too long for these intervals, so much of each goes unused: cut them finer "
        f"with schemes.refined(scheme, {parts}), or {flag}",
        CoarseDescriptorsWarning,
        stacklevel=1,
    )
