"""The argument `channel=`, which takes the form that the plan's own channel was given in."""

from collections.abc import Callable

from ccsim import _checks as checks
from ccsim.channels._channel import Channel, checked_gains, checked_snr, one_antenna

# From the planned channel and the argument, to the true channel.
ChannelReader = Callable[[Channel, object], Channel]


def refuse_channel(planned: Channel, given: object) -> Channel:
    rule = "be left out for a plan without powers or beams: use link=Link(capacities)"
    raise ValueError(f"channel must {rule}")


def read_capacities(planned: Channel, given: object) -> Channel:
    return Channel(checks.rates("channel", given, len(planned.capacities)))


def read_snrs(planned: Channel, given: object) -> Channel:
    return planned.with_gains(one_antenna(checked_snr("channel", given, len(planned.capacities))))


def read_gains(amplitude: float, planned: Channel, given: object) -> Channel:
    """`amplitude` is what the planner multiplied its caller's gains by."""
    shape = len(planned.capacities), planned.antennas
    gains = checked_gains("channel", given, shape[0])
    if gains.shape != shape:
        raise ValueError(f"channel must have the shape {shape}, not {gains.shape}")
    return planned.with_gains(gains * amplitude)
