"""What both planners of beams take, what they refuse, and the plan that they give."""

import math
from functools import partial

from numpy.typing import ArrayLike

from ccsim import _checks as checks
from ccsim._solvers.knapsack import Aim
from ccsim._time_limit import TimeLimit, checked_time_limit
from ccsim._values import IntArray
from ccsim.channels._capacity import MOST_DB
from ccsim.channels._channel import Channel, checked_gains
from ccsim.planners._broadcast import Broadcast
from ccsim.planners._plan import Plan
from ccsim.planners._situation import Situation
from ccsim.planners._slots import Slot
from ccsim.planners._true_channel import read_gains
from ccsim.schemes._scheme import Scheme

FAINTEST = 1e-60  # An SNR below this is silence.
_LOUDEST_DB = 120  # Far past this, rounding in the beams leaks more than the noise.


def checked_arguments(
    scheme: Scheme | Situation,
    gains: ArrayLike | None,
    time_limit: float | str,
    snr_db: float,
    gap_db: float,
    bandwidth_hz: float | None,
    file_bits: float | None,
) -> tuple[Scheme, Channel, TimeLimit, float]:
    """The last is what the gains were multiplied by."""
    amplitude = 10 ** (checks.real("snr_db", snr_db, -math.inf, MOST_DB) / 20)
    if isinstance(scheme, Situation):
        channel = scheme._radio(gap_db, bandwidth_hz, file_bits, amplitude)
        scheme, time_limit = scheme._arguments(time_limit, gains=gains)
    else:
        table = checked_gains("gains", gains, checks.instance("scheme", scheme, Scheme).users)
        channel = Channel.of_gains(table * amplitude, gap_db, bandwidth_hz, file_bits)
    limit = checked_time_limit(time_limit)
    if scheme._tables.cached_files is not None:
        scheme._tables.require_plain_delivery()
    if scheme.spatial_streams > channel.antennas:
        raise ValueError(
            f"gains must be for at least {scheme.spatial_streams} antennas, the scheme's spatial "
            f"streams, not {channel.antennas}"
        )
    user = int(channel.snr.argmax())
    if channel.snr[user] > 10 ** (_LOUDEST_DB / 10):
        raise ValueError(
            f"gains and snr_db must give SNRs of at most {_LOUDEST_DB} dB for beamforming, not "
            f"{10 * math.log10(channel.snr[user]):.4g} dB for user {user}"
        )
    return scheme, channel, limit, amplitude


def plan_on_beams(
    name: str,
    scheme: Scheme,
    channel: Channel,
    slots: list[Slot],
    amplitude: float,
    time_limit: float,
    aim: Aim,
    most: IntArray,
) -> Plan:
    """Other members or beams might do better, so only a plan worth the `most` has a bound."""
    reader = partial(read_gains, amplitude)
    broadcast = Broadcast(scheme, channel, slots, held=aim.held(scheme), read_channel=reader)
    worth = aim.objective.value(broadcast.allotted.sum(axis=1))
    return Plan(
        _broadcast=broadcast,
        _time_limit=time_limit,
        _made_by=f"planner {name}",
        _objective=aim.objective,
        _bound=worth if worth >= aim.objective.value(most) else None,
    )
