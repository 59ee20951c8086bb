"""From flags to a transmitter."""

from ccsim import channels
from ccsim._cli.flags.flags import CHANNEL, Inputs
from ccsim._experiments.transmitter import Transmitter, needs_snrs, steady_pattern, uses_antennas
from ccsim.channels._trace import BITS, Trace


def require_snrs_known(inputs: Inputs, channel: Trace) -> None:
    if not needs_snrs(inputs.planner, inputs.gap_db):
        return
    if inputs.capacities or (channel.unit == BITS and inputs.bandwidth is None):
        flag = "--gap-db" if inputs.gap_db else f"--planner {inputs.planner}"
        raise ValueError(
            f"{flag} needs each user's SNR, which rates do not tell: give --snr-db, or a trace of "
            "SNRs or CQIs"
        )


def transmitter(inputs: Inputs, channel: Trace, file_bits: int) -> Transmitter:
    """For one delivery."""
    require_snrs_known(inputs, channel)
    pattern = None
    if uses_antennas(inputs.planner):
        draw = channels.rayleigh_gains if inputs.has_rayleigh_draw else steady_pattern
        pattern = draw(len(channel.names), inputs.antenna_count, inputs.random(CHANNEL))
    scale = 1 if inputs.bandwidth is None else inputs.bandwidth / file_bits
    return Transmitter(inputs.gap_db or 0, scale, pattern)
