"""From flags to channels."""

import math
import warnings
from dataclasses import replace

import numpy as np

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim import channels
from ccsim._cli.console import tell
from ccsim._cli.flags.flags import CHANNEL, FORECAST, Flags, for_each
from ccsim._cli.flags.trace import TraceFlags
from ccsim._text import printable
from ccsim._values import ComplexArray
from ccsim.channels._channel import Channel, steady_antennas
from ccsim.channels._trace import BITS, FILES, Trace, require_small_trace
from ccsim.channels._traces.arguments import make_request
from ccsim.channels._traces.quantities import CQI
from ccsim.channels._traces.read import read_files
from ccsim.planners._intervals import FORECAST_ROWS
from ccsim.planners._planner import Planner
from ccsim.planners._situation import Situation
from ccsim.schemes._scheme import Scheme

_SNR_DB = 10.0
_CORRELATION = 0.9
_SEGMENTS = 60
_MOST_LISTED = 8


def one_channel(flags: Flags) -> Trace:
    """A trace of one interval."""
    if flags.trace:
        trace = _read_trace(flags.trace, flags, 1.0)
        second = int(checks.real("--at", flags.at or 0, 0, len(trace) - 1e-9))
        return Trace(trace.rates[second, None], trace.unit, trace.names)
    if flags.capacities:
        given = _each_user(flags, "--capacities", flags.capacities)
        return Trace([checks.rates("capacities", given)], FILES)
    if flags.bit_rates:
        given = _each_user(flags, "--bit-rates", flags.bit_rates)
        return Trace([checks.rates("bit_rates", given)], BITS)
    snr_db = _each_user(flags, "--snr-db", flags.snr_db)
    if flags.rayleigh or not flags.snr_db:
        rates = channels.rayleigh(len(snr_db), snr_db, flags.bandwidth, rng=flags.random(CHANNEL))
    else:
        rates = channels.from_snr_db(snr_db, flags.bandwidth)
    return Trace([rates], FILES if flags.bandwidth is None else BITS)


def channels_of(flags: Flags, trace: Trace, file_bits: int) -> list[Channel]:
    """One for each row."""
    rows = trace._capacities(file_bits)
    if not flags.needs_snrs:
        return list(map(Channel, rows))
    require_snrs_known(flags, trace)
    draw = channels.rayleigh_gains if flags.has_rayleigh_draw else steady_antennas
    antennas = draw(len(trace.names), flags.antenna_count, flags.random(CHANNEL))
    model = flags.gap_db or 0, flags.bandwidth, file_bits
    return [Channel.of_shannon(row, *model, antennas) for row in rows]


def one_situation(
    flags: Flags, trace: Trace, scheme: Scheme, planner: Planner, files: int, file_bits: int
) -> tuple[Situation, float]:
    """For the trace's mean capacities; and the planner's time for full delivery."""
    channel, *later = channels_of(flags, trace, file_bits)
    if later:
        mean = np.mean([each.capacities for each in (channel, *later)], axis=0)
        channel = replace(channel, capacities=mean, given_gains=None)
    situation = Situation(
        scheme=scheme, demands=flags.wanted(scheme.users, files), _channel=channel
    )
    full = planner.full_duration(situation)
    return situation._within(flags.time_limit.seconds(full) if flags.time_limit else math.inf), full


def require_snrs_known(flags: Flags, channel: Trace) -> None:
    if not flags.needs_snrs:
        return
    if flags.capacities or (channel.unit == BITS and flags.bandwidth is None):
        flag = "--gap-db" if flags.gap_db else f"--planner {flags.planner}"
        flag = f"--link {flags.link}" if flags.link_kind.has_own_code else flag
        raise ValueError(
            f"{flag} needs each user's SNR, which rates do not tell: give --snr-db, or a trace of "
            "SNRs or CQIs"
        )


def changing_channel(
    flags: Flags,
    segments: int | None,
    interval: float,
    correlation: float | None,
    draw: int = CHANNEL,
) -> Trace:
    """A trace with --intervals rows for each segment of a stream, which lasts `interval`."""
    count = checks.whole("--segments", _SEGMENTS if segments is None else segments, 1)
    count *= flags.intervals
    if not (flags.trace or flags.capacities or flags.bit_rates):
        snr_db = _each_user(flags, "--snr-db", flags.snr_db)
        rng = flags.random(draw)
        _require_few_gains(count, len(snr_db), flags.antenna_count)
        kept = _CORRELATION if correlation is None else correlation
        return channels.fading(
            len(snr_db), count, snr_db, flags.bandwidth, correlation=kept, rng=rng
        )
    if correlation is not None:
        raise ValueError("--correlation applies only to fading around --snr-db")
    if flags.trace:
        _warn_if_squeezed(flags, interval)
        return _read_trace(flags.trace, flags, interval / flags.intervals)
    fixed = one_channel(flags)
    require_small_trace(count, len(fixed.names), "--segments", "use fewer segments")
    return Trace(fixed.rates.repeat(count, axis=0), fixed.unit)


def _warn_if_squeezed(flags: Flags, seconds: float) -> None:
    limit = flags.time_limit
    if flags.intervals > 1 and limit and (limit.is_share or limit.value not in (seconds, math.inf)):
        warnings.warn(
            f"each segment's {seconds:g} s of the trace are played within --time-limit, so the "
            "channel does not change at its measured pace: leave out --time-limit to keep that",
            stacklevel=1,
        )


def channel_in_intervals(flags: Flags) -> tuple[Trace, Trace | None]:
    """The rows of one delivery, drawn or from the trace; and the trace's last rows before them."""
    limit = flags.time_limit
    if limit is None or not 0 < limit.value < math.inf:
        raise ValueError("--intervals needs a --time-limit above zero, which they share")
    if not flags.trace:
        require_small_trace(flags.intervals, flags.users or 1, "--intervals", "use fewer")
        return changing_channel(flags, 1, 1, correlation=0), None
    if limit.is_share:
        raise ValueError(
            "--time-limit must be in seconds with --intervals and --trace, not a share"
        )
    interval = limit.value / flags.intervals
    trace = _read_trace(flags.trace, flags, interval)
    at = checks.real("--at", flags.at or 0, 0, (len(trace) - 1e-9) * interval)
    first = int(at / interval + 1e-9)
    if not math.isclose(first * interval, at):
        note = (
            f"--at {at:g} is within an interval, so the delivery starts at {first * interval:g} s"
        )
        warnings.warn(note, stacklevel=1)
    rates = trace.rates[first:][: flags.intervals]
    if len(rates) < flags.intervals:
        raise ValueError(
            f"--time-limit must be at most the {len(rates) * interval:g} s that the trace has from "
            f"{at:g} s on, not {limit.value:g} s"
        )
    earlier = Trace(trace.rates[:first][-FORECAST_ROWS:], trace.unit) if first else None
    return Trace(rates, trace.unit, trace.names), earlier


def with_forecast(planner: Planner, flags: Flags) -> Planner:
    """Other draws of the same fading. A measured trace has only its own past."""
    if flags.trace or flags.intervals == 1:
        return planner
    snr_db = _each_user(flags, "--snr-db", flags.snr_db)
    model = len(snr_db), FORECAST_ROWS, snr_db, flags.bandwidth
    return planner.with_forecast(
        lambda: channels.fading(
            *model, gap_db=flags.gap_db or 0, correlation=0, rng=flags.random(FORECAST)
        )
    )


def named_channel(flags: Flags, correlation: float | None = None, *, changes: bool) -> str:
    """A summary's line. `--snr-db` is fixed for one delivery, and fades where it `changes`."""
    name = _channel_name(flags, correlation, changes=changes)
    if flags.intervals == 1:
        return name
    whole = "each segment" if changes else "the limit"
    return f"{name.replace('one draw of ', '')}, in {flags.intervals:,} intervals of {whole}"


def _channel_name(flags: Flags, correlation: float | None, *, changes: bool) -> str:
    if flags.trace:
        moment = "" if changes else f" at {flags.at or 0:g} s"
        return f"channel: the trace {printable(', '.join(flags.trace.paths))}{moment}"
    if flags.capacities or flags.bit_rates:
        return "channel: fixed rates, as given"
    snr_db = listed_decibels(flags.snr_db or [_SNR_DB])
    if changes:
        kept = _CORRELATION if correlation is None else correlation
        return f"channel: Rayleigh fading around a mean SNR of {snr_db}, with correlation {kept:g}"
    if flags.has_rayleigh_draw:
        return f"channel: one draw of Rayleigh fading around a mean SNR of {snr_db}"
    return f"channel: a fixed SNR of {snr_db}, without fading"


def listed_decibels(values: list[float]) -> str:
    if len(values) > _MOST_LISTED:
        return f"{min(values):g} to {max(values):g} dB"
    return ", ".join(f"{value:g}" for value in values) + " dB"


def changing_antennas(flags: Flags, trace: Trace, correlation: float | None) -> int | ComplexArray:
    """The argument `antennas` of a stream over `changing_channel`."""
    if flags.trace or flags.antenna_count == 1:
        return flags.antenna_count
    return channels.fading_gains(
        len(trace.names),
        len(trace),
        flags.antenna_count,
        correlation=_CORRELATION if correlation is None else correlation,
        rng=flags.random(CHANNEL),
    )


def _require_few_gains(segments: int, users: int, antennas: int) -> None:
    if antennas > 1 and segments * users * antennas > limits.TRACE_VALUES:
        raise ValueError(
            f"--segments times --users times --antennas must be at most {limits.TRACE_VALUES:,}, "
            f"not {segments:,} x {users:,} x {antennas}"
        )


def _read_trace(trace_flags: TraceFlags, flags: Flags, interval: float) -> Trace:
    request = make_request(
        **trace_flags.options, users=flags.users, interval=interval, bandwidth_hz=flags.bandwidth
    )
    trace, kinds = read_files(trace_flags.paths, request)
    if CQI in kinds and request.cqi_table is None:
        tell("CQI is read by the 64QAM table. For a cell with 256QAM, give --cqi-table 256qam.")
    if CQI in kinds and flags.link_kind.has_own_code:
        meaning = "A CQI stands for the SNR with its rate as Shannon's"
        tell(f"{meaning}, so --link {flags.link} gets less.")
    if len(trace.names) == 1 and flags.users is None:
        tell("The trace has one user. --users K cuts it into a stretch for each of K.")
    return trace


def _each_user(flags: Flags, flag: str, values: list[float] | None) -> list[float]:
    """A channel flag's value for each user."""
    if flags.users is None and not values:
        raise ValueError("give --users, or a channel for each user, such as --snr-db 18,12,6,0")
    values = values or [_SNR_DB]
    users = len(values) if flags.users is None else flags.users
    checks.whole("--users", users, 1, limits.USERS)
    return checks.per_user(flag, for_each(users, values), users)
