"""The flags that several commands share."""

import functools
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from click import Choice, argument, option

from ccsim._cli.flags import units
from ccsim._cli.flags.trace import gather_trace_flags
from ccsim._links.choice import LINKS
from ccsim._reporting.plots.look import Look, checked_look
from ccsim._solvers.solvers import SOLVERS
from ccsim._studies.sweep.axes import AXES
from ccsim._transport.repair import KINDS
from ccsim.channels._capacity import CQI_TABLES, DEFAULT_CQI_TABLE
from ccsim.channels._traces.clock import TIME_UNITS
from ccsim.channels._traces.quantities import QUANTITIES
from ccsim.channels._traces.request import FORMATS
from ccsim.planners._choice import PLANNERS
from ccsim.planners._time_sharing.planner import TimeSharing
from ccsim.schemes._named import NAMES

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
    option(
        "--users", type=units.WHOLE, help="The number of users, K. A list of channels implies it."
    ),
    option("--t", type=units.FRACTION, help=AXES["t"].help),
    option(
        "--cache-size",
        type=units.FRACTION.several(),
        help="The cache size M in files, for all users or for each. With --files it gives t.",
    ),
    option(
        "--files", type=units.WHOLE, help="The number of files, N. [default: one for each user]"
    ),
    option("--scheme", default="centralized", help=f"Who caches what: {NAMES}.", show_default=True),
)
_trace = _all(
    option(
        "--trace",
        multiple=True,
        metavar="FILE",
        help="A file of measured channels. May be repeated.",
    ),
    option(
        "--trace-format",
        type=_choice(FORMATS),
        metavar="NAME",
        help=f"One of {', '.join(FORMATS)}. [default: known by the content]",
    ),
    option(
        "--column",
        multiple=True,
        metavar="NAME",
        help="The column of readings, by name or number. May be repeated.",
    ),
    option(
        "--user-column",
        metavar="NAME",
        multiple=True,
        help="The trace's column of users. Repeat it if several name a user together.",
    ),
    option("--time-column", metavar="NAME", help="The trace's column of times."),
    option("--time-unit", type=_choice(TIME_UNITS), help="The unit of the trace's times."),
    option(
        "--quantity",
        type=_choice(QUANTITIES),
        metavar="NAME",
        help=f"What the trace measures: {', '.join(QUANTITIES)}.",
    ),
    option(
        "--cqi-table",
        type=_choice(CQI_TABLES),
        help=f"The 3GPP table that turns CQI into rates. [default: {DEFAULT_CQI_TABLE}]",
    ),
    option(
        "--where",
        multiple=True,
        metavar="NAME=VALUE",
        help="Keep only such rows of the trace. NAME!=VALUE drops them.",
    ),
    option(
        "--missing",
        multiple=True,
        type=units.NUMBER,
        help="A value that stands for no reading. May be repeated.",
    ),
    option("--header/--no-header", default=None, help="Whether a first row of numbers is names."),
    gather_trace_flags,
)
channel = _all(
    option(
        "--snr-db",
        type=units.DECIBELS.several(),
        help="Each user's SNR, or one for all. It is fixed in plan and run, and the mean of fading "
        "over segments or intervals. With no channel given: Rayleigh fading at 10 dB.",
    ),
    option(
        "--bandwidth",
        type=units.HERTZ,
        help="Turns SNRs into bit/s, such as 20MHz. Without it, log2(1 + SNR) is in files/s.",
    ),
    option(
        "--capacities", type=units.NUMBER.several(), help="Each user's rate in files per second."
    ),
    option(
        "--bit-rates",
        type=units.BIT_RATE.several(),
        help="Each user's rate in bit/s, such as 5Mbps.",
    ),
    _trace,
)
solver = _all(
    option(
        "--planner",
        type=Choice(list(PLANNERS)),
        default=TimeSharing.name,
        show_default=True,
        metavar="NAME",
        help="The way to send. time-sharing sends one codeword after another, as in the paper. "
        "regrouped chooses the groups for the channel, and gains with shared caches. "
        "opportunistic plans for the intervals to come. "
        "shared-demands gains from users who want the same file. superposition sends to weak and "
        "strong users at once. nested gives each user its own rate, and gains with a refined "
        "scheme. With several antennas, beamforming has a beam for each user, and multicast and "
        "zero-forcing have one for each XOR.",
    ),
    option(
        "--solver",
        type=Choice(list(SOLVERS)),
        default="optimal",
        show_default=True,
        metavar="NAME",
        help=f"How time-sharing chooses the codewords: {', '.join(SOLVERS)}.",
    ),
    option("--antennas", type=units.WHOLE, help=AXES["antennas"].help),
    option("--spatial-streams", type=units.WHOLE, help=AXES["spatial_streams"].help),
    option("--gap-db", type=units.DECIBELS, help=AXES["gap_db"].help),
)
preferences = _all(
    option("--weights", type=units.NUMBER.several(), help="A descriptor's worth to each user."),
    option(
        "--floors",
        type=units.WHOLE.several(),
        help="The fewest descriptors that each user must get.",
    ),
    option(
        "--utility",
        type=units.UTILITY,
        help="What to maximise in place of the QoE: log, psnr (for compressed video), or the "
        "worths of holding 0 to P descriptors, with ; between users.",
    ),
)
one_delivery = _all(
    option("--rayleigh", is_flag=True, help="Draw Rayleigh channels with the mean --snr-db."),
    option("--at", type=units.SECONDS, help="The moment of the trace to use. [default: its start]"),
    option(
        "--time-limit",
        type=units.LIMIT,
        default="inf",
        help="The deadline, such as 400ms, or 40% of the time for full delivery. [default: none]",
    ),
    solver,
    preferences,
)
video = _all(
    argument("paths", nargs=-1, metavar="[FILE]..."),
    option(
        "--frames",
        type=units.SPAN,
        help="30 takes the first 30 frames, and 60:90 takes frames 60 to 89.",
    ),
    option("--scale", type=units.SCALE, help="Resize the video, such as 0.5 or 320x180."),
    option(
        "--video-rate",
        type=units.BIT_RATE,
        help="Compress the video to this bit rate, redundancy included.",
    ),
    option(
        "--levels",
        type=units.LEVELS,
        help="The renditions (versions of rising quality): a count such as 3, or the share of "
        "the descriptors that each needs, such as 40%,70%,100%.",
    ),
    option(
        "--level-ratio",
        type=units.NUMBER,
        help="Each rendition's size over that of the one below. [default: 2]",
    ),
)
demands = _all(
    option("--demands", type=units.WHOLE.several(), help="The file that each user wants, from 0."),
    option("--zipf", type=units.NUMBER, help=AXES["zipf"].help),
)
files = _all(video, option("--raw", is_flag=True, help="Send video files as plain bytes."))
repair = _all(
    option("--burst", type=units.NUMBER, help=AXES["burst"].help),
    option("--repair", type=_choice(KINDS), metavar="NAME", help=AXES["repair"].help),
    option("--datagram-bytes", type=units.SIZE, help="The size of a datagram. [default: 1400]"),
)
library = _all(
    files,
    demands,
    option("--link", type=_choice(LINKS), metavar="NAME", help=AXES["link"].help),
    option(
        "--loss",
        type=units.SHARE.several(),
        help="The chance of losing a packet or a datagram, for all users or for each.",
    ),
    repair,
    option("--round-trip", type=units.SECONDS, help=AXES["round_trip"].help),
)
segments = _all(
    option(
        "--correlation",
        type=units.NUMBER,
        help="How alike the fading is in successive segments, from 0 to 1. [default: 0.9]",
    ),
    option(
        "--segments",
        type=units.WHOLE,
        help="How many segments of video to play. [default: the whole trace, or 60]",
    ),
    option(
        "--segment-duration",
        type=units.SECONDS,
        default="1s",
        show_default=True,
        help="The length of video in one segment.",
    ),
    option(
        "--time-limit",
        type=units.LIMIT,
        help="The deadline for each segment. 40% is of the median time for full delivery. "
        "[default: the segment's duration]",
    ),
)


def _gather_look(command: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(command)
    def with_look(**given: Any) -> Any:
        each: Any = {name: given.pop(name) for name in Look.__annotations__}
        each["legend"] = dict(each["legend"]) or None
        return command(**given, look=checked_look(each))

    return with_look


look = _all(
    option("--width", type=units.WIDTH, help="The figure's width: column, 3.5in or 89mm."),
    option("--title", help='Its title. "" drops it.'),
    option("--xlabel", help="The label of its horizontal axis."),
    option("--ylabel", help="The label of its vertical axis."),
    option(
        "--legend", nargs=2, multiple=True, metavar="OLD NEW", help="Rename an entry of its legend."
    ),
    _gather_look,
)
intervals = option(
    "--intervals",
    type=units.WHOLE,
    default=1,
    help="Cut each delivery into so many intervals, each with its own channel and plan.",
)
margin = option(
    "--margin",
    type=units.SHARE,
    default=0.0,
    help="Plan for rates that are lower by this share, such as 10%.",
)
seed = option(
    "--seed", "--rng", type=units.WHOLE, default=0, help="Seeds all that is random. [default: 0]"
)
workers = option(
    "--workers", type=units.WHOLE, help="How many local processes to use. [default: one per core]"
)
json = option("--json", "as_json", is_flag=True, help="Print one JSON object.")
