"""The flags that several commands share."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from click import Choice, argument, option

from ccsim._cli import units
from ccsim._cli.trace_flags import gather_trace_flags
from ccsim._experiments.named_schemes import NAMES
from ccsim._scheduling.registry import SOLVERS
from ccsim.channels._capacity import CQI_TABLES, DEFAULT_CQI_TABLE
from ccsim.channels._traces.clock import TIME_UNITS
from ccsim.channels._traces.quantities import QUANTITIES
from ccsim.channels._traces.request import FORMATS
from ccsim.planners._registry import PLANNERS
from ccsim.planners._request import TIME_SHARING

_Command = TypeVar("_Command", bound=Callable[..., Any])


def _all(*decorators: Callable[[Any], Any]) -> Callable[[_Command], _Command]:
    def decorate(command: _Command) -> _Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def _choice(names: Iterable[str]) -> Any:
    return Choice(tuple(names), case_sensitive=False)


scheme = _all(
    option("--users", type=units.WHOLE, help="K. The channels may imply it."),
    option("--t", type=units.FRACTION, help="KM/N: how many users store each descriptor."),
    option(
        "--cache-size",
        type=units.FRACTION.several(),
        help="M in files, for all users or each. It gives t.",
    ),
    option("--files", type=units.WHOLE, help="N, the files in the library."),
    option("--scheme", default="centralized", help=f"One of {NAMES}.", show_default=True),
)
_trace = _all(
    option("--trace", multiple=True, metavar="FILE", help="Measured channels. May be repeated."),
    option("--trace-format", type=_choice(FORMATS), help="[default: known by the content]"),
    option("--column", multiple=True, metavar="NAME", help="The trace's readings: name or number."),
    option("--user-column", metavar="NAME", help="The trace's column of users."),
    option("--time-column", metavar="NAME", help="The trace's column of times."),
    option("--time-unit", type=_choice(TIME_UNITS), help="The unit of the trace's times."),
    option("--quantity", type=_choice(QUANTITIES), help="What the trace measures."),
    option(
        "--cqi-table",
        type=_choice(CQI_TABLES),
        help=f"The 3GPP table that turns CQI into rates. [default: {DEFAULT_CQI_TABLE}]",
    ),
    option("--where", multiple=True, metavar="NAME=VALUE", help="Keep only such rows. Also !=."),
    option("--missing", multiple=True, type=units.NUMBER, help="A reading that stands for none."),
    option("--header/--no-header", default=None, help="Whether a first row of numbers is names."),
    gather_trace_flags,
)
channel = _all(
    option(
        "--snr-db",
        type=units.DECIBELS.several(),
        help="Each user's SNR, or one for all. With no channel given: Rayleigh fading at 10 dB.",
    ),
    option("--bandwidth", type=units.HERTZ, help="Without it, log2(1 + SNR) is in files/s."),
    option("--capacities", type=units.NUMBER.several(), help="Files per second for each user."),
    option("--bit-rates", type=units.BIT_RATE.several(), help="Bit/s for each user."),
    _trace,
)
solver = _all(
    option(
        "--planner",
        type=Choice(list(PLANNERS)),
        default=TIME_SHARING,
        show_default=True,
        help="The way to send.",
    ),
    option(
        "--solver",
        type=Choice(list(SOLVERS)),
        default="optimal",
        show_default=True,
        help="For time-sharing.",
    ),
    option("--antennas", type=units.WHOLE, help="L, for beamforming. [default: the streams, or 1]"),
    option("--spatial-streams", type=units.WHOLE, help="For beamforming. [default: all that fit]"),
    option(
        "--gap-db", type=units.DECIBELS, help="How much more SNR real codes need than Shannon's."
    ),
)
preferences = _all(
    option("--weights", type=units.NUMBER.several(), help="A descriptor's worth to each user."),
    option("--floors", type=units.WHOLE.several(), help="The least descriptors for each user."),
    option(
        "--utility",
        type=units.UTILITY,
        help="The worth of holding 0 to P descriptors, with ; between users; log; or psnr.",
    ),
)
one_delivery = _all(
    option("--rayleigh", is_flag=True, help="Draw Rayleigh channels with the mean --snr-db."),
    option("--at", type=units.SECONDS, help="The moment of the trace to use. [default: its start]"),
    option(
        "--time-limit",
        type=units.LIMIT,
        default="inf",
        help="Such as 400ms, or 40% of the time for full delivery. [default: none]",
    ),
    solver,
    preferences,
)
video = _all(
    argument("paths", nargs=-1, metavar="[FILE]..."),
    option("--frames", type=units.SPAN, help="The first 30 frames, or those from 60:90."),
    option("--scale", type=units.SCALE, help="Resize the video, such as 0.5 or 320x180."),
    option("--video-rate", type=units.BIT_RATE, help="Compress to this rate, parity included."),
    option(
        "--levels", type=units.LEVELS, help="Renditions: 3, or thresholds such as 40%,70%,100%."
    ),
    option(
        "--level-ratio", type=units.NUMBER, help="Each rendition's size over the last. [default: 2]"
    ),
)
demands = _all(
    option("--demands", type=units.WHOLE.several(), help="The file that each user wants, from 0."),
    option("--zipf", type=units.NUMBER, help="Draw the demands, with this exponent of popularity."),
)
library = _all(
    video,
    option("--raw", is_flag=True, help="Send video files as plain bytes."),
    demands,
    option("--loss", type=units.SHARE.several(), help="Packet loss for all users, or for each."),
)
segments = _all(
    option("--correlation", type=units.NUMBER, help="Of fading around --snr-db. [default: 0.9]"),
    option("--segments", type=units.WHOLE, help="[default: the whole trace, or 60]"),
    option("--segment-duration", type=units.SECONDS, default="1s", show_default=True),
    option(
        "--time-limit",
        type=units.LIMIT,
        help="For each segment; 40% is of the median full time. [default: the segment's duration]",
    ),
)
seed = option("--seed", "--rng", type=units.WHOLE, default=0, help="Seeds all that is random.")
workers = option("--workers", type=units.WHOLE, help="Local processes. [default: one per core]")
json = option("--json", "as_json", is_flag=True, help="Print one JSON object.")
