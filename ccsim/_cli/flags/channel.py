"""From flags to channels."""

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim import channels
from ccsim._cli.console import tell
from ccsim._cli.flags.flags import CHANNEL, Inputs, for_each
from ccsim._cli.flags.trace import TraceFlags
from ccsim._text import printable
from ccsim._values import ComplexArray
from ccsim.channels._trace import BITS, FILES, Trace, require_small_trace
from ccsim.channels._traces.arguments import make_request
from ccsim.channels._traces.quantities import CQI
from ccsim.channels._traces.read import read_files

_SNR_DB, _CORRELATION, _SEGMENTS = 10.0, 0.9, 60
_MOST_LISTED = 8


def one_channel(inputs: Inputs) -> Trace:
    """A trace of one interval."""
    if inputs.trace:
        trace = _read_trace(inputs.trace, inputs, 1.0)
        second = int(checks.real("--at", inputs.at or 0, 0, len(trace) - 1e-9))
        return Trace(trace.rates[second, None], trace.unit, trace.names)
    if inputs.capacities:
        given = _each_user(inputs, "--capacities", inputs.capacities)
        return Trace([checks.rates("capacities", given)], FILES)
    if inputs.bit_rates:
        given = _each_user(inputs, "--bit-rates", inputs.bit_rates)
        return Trace([checks.rates("bit_rates", given)], BITS)
    snr_db = _each_user(inputs, "--snr-db", inputs.snr_db)
    if inputs.rayleigh or not inputs.snr_db:
        rates = channels.rayleigh(len(snr_db), snr_db, inputs.bandwidth, rng=inputs.random(CHANNEL))
    else:
        rates = channels.from_snr_db(snr_db, inputs.bandwidth)
    return Trace([rates], FILES if inputs.bandwidth is None else BITS)


def changing_channel(
    inputs: Inputs, segments: int | None, interval: float, correlation: float | None
) -> Trace:
    """A trace with an interval for each segment of a stream."""
    count = checks.whole("--segments", _SEGMENTS if segments is None else segments, 1)
    if not (inputs.trace or inputs.capacities or inputs.bit_rates):
        snr_db, rng = _each_user(inputs, "--snr-db", inputs.snr_db), inputs.random(CHANNEL)
        _require_few_gains(count, len(snr_db), inputs.antenna_count)
        kept = _CORRELATION if correlation is None else correlation
        return channels.fading(
            len(snr_db), count, snr_db, inputs.bandwidth, correlation=kept, rng=rng
        )
    if correlation is not None:
        raise ValueError("--correlation applies only to fading around --snr-db")
    if inputs.trace:
        return _read_trace(inputs.trace, inputs, interval)
    fixed = one_channel(inputs)
    require_small_trace(count, len(fixed.names), "--segments", "use fewer segments")
    return Trace(fixed.rates.repeat(count, axis=0), fixed.unit)


def named_channel(inputs: Inputs, correlation: float | None = None, *, changes: bool) -> str:
    """A summary's line. `--snr-db` is fixed for one delivery, and fades where it `changes`."""
    if inputs.trace:
        moment = "" if changes else f" at {inputs.at or 0:g} s"
        return f"channel: the trace {printable(', '.join(inputs.trace.paths))}{moment}"
    if inputs.capacities or inputs.bit_rates:
        return "channel: fixed rates, as given"
    snr_db = listed_decibels(inputs.snr_db or [_SNR_DB])
    if changes:
        kept = _CORRELATION if correlation is None else correlation
        return f"channel: Rayleigh fading around a mean SNR of {snr_db}, with correlation {kept:g}"
    if inputs.has_rayleigh_draw:
        return f"channel: one draw of Rayleigh fading around a mean SNR of {snr_db}"
    return f"channel: a fixed SNR of {snr_db}, without fading"


def listed_decibels(values: list[float]) -> str:
    if len(values) > _MOST_LISTED:
        return f"{min(values):g} to {max(values):g} dB"
    return ", ".join(f"{value:g}" for value in values) + " dB"


def changing_antennas(
    inputs: Inputs, trace: Trace, correlation: float | None
) -> int | ComplexArray:
    """The argument `antennas` of a stream over `changing_channel`."""
    if inputs.trace or inputs.antenna_count == 1:
        return inputs.antenna_count
    return channels.fading_gains(
        len(trace.names),
        len(trace),
        inputs.antenna_count,
        correlation=_CORRELATION if correlation is None else correlation,
        rng=inputs.random(CHANNEL),
    )


def _require_few_gains(segments: int, users: int, antennas: int) -> None:
    if antennas > 1 and segments * users * antennas > limits.TRACE_VALUES:
        raise ValueError(
            f"--segments times --users times --antennas must be at most {limits.TRACE_VALUES:,}, "
            f"not {segments:,} x {users:,} x {antennas}"
        )


def _read_trace(flags: TraceFlags, inputs: Inputs, interval: float) -> Trace:
    request = make_request(
        **flags.options, users=inputs.users, interval=interval, bandwidth_hz=inputs.bandwidth
    )
    trace, kinds = read_files(flags.paths, request)
    if CQI in kinds and request.cqi_table is None:
        tell("CQI is read by the 64QAM table. For a cell with 256QAM, give --cqi-table 256qam.")
    if len(trace.names) == 1 and inputs.users is None:
        tell("The trace has one user. --users K cuts it into a stretch for each of K.")
    return trace


def _each_user(inputs: Inputs, flag: str, values: list[float] | None) -> list[float]:
    """A channel flag's value for each user."""
    if inputs.users is None and not values:
        raise ValueError("give --users, or a channel for each user, such as --snr-db 18,12,6,0")
    values = values or [_SNR_DB]
    users = len(values) if inputs.users is None else inputs.users
    checks.whole("--users", users, 1, limits.USERS)
    return checks.per_user(flag, for_each(users, values), users)
