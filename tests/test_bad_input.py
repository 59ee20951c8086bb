"""Every argument of every public function, given what it cannot take."""

import math
import re
from functools import partial

import numpy as np
import pytest

import ccsim
from ccsim import Library, channels, planners, plots, schemes, theory
from tests.cases import DATA, EXAMPLE, FIVE, example

LIBRARY, SCHEDULE = example()
VIDEO = Library.synthetic(1, frames=1, width=8, height=8)
COMPRESSED = Library.synthetic(1, frames=1, width=8, height=8, video_rate=1e6)
SERVER = ccsim.Server(LIBRARY, FIVE)
CACHE, PACKET = SERVER.fill_cache(0), next(SERVER.transmit(SCHEDULE))
PROBLEM = {"scheme": FIVE, "capacities": EXAMPLE}
PLOT = {"path": DATA / "v1" / "sweep.csv", "x": "t", "where": {}, "ax": None, "out": "a.svg"}
LOAD = {"users": 3, "files": 3, "cache_size": 1}
RADIO = {"scheme": FIVE, "time_limit": 1, "gap_db": 0, "bandwidth_hz": 1, "file_bits": 1}
AIMS = dict.fromkeys(["weights", "floors", "utility", "held"])
STREAM = {"library": VIDEO, "scheme": FIVE, "trace": [EXAMPLE]}
LIVE = ccsim.Delivery(LIBRARY, FIVE, trace=EXAMPLE)
LAYERED = planners.superposition(FIVE, [0] * 5, 1)
BAD = [
    object(),
    math.nan,
    -(10**400),
    10**400,
    "?/?",
    b"?",
    [],
    [math.nan] * 5,
    [[1], []],
    {1: 2},
    1j,
]

# Each function, with arguments that it accepts.
CALLS = [
    (schemes.centralized, {"users": 3, "t": 1}),
    (schemes.uncoded, {"users": 3, "t": 1}),
    (schemes.memory_sharing, {"users": 3, "t": 1.5}),
    (schemes.grouped, {"users": 4, "t": 2, "groups": 2}),
    (schemes.yan, {"q": 2, "m": 1}),
    (schemes.decentralized, {"users": 2, "cache_fraction": 0.5, "descriptors": 4, "rng": 0}),
    (schemes.from_pda, {"rows": ["*1", "1*"], "spatial_streams": 1}),
    (ccsim.Scheme, {"placement": [[0]], "groups": [[(0, 0)]]}),
    (channels.from_snr_db, {"snr_db": [1], "bandwidth_hz": 1, "gap_db": 0}),
    (channels.from_gains, {"gains": [1], "snr_db": 1, "bandwidth_hz": 1, "gap_db": 0}),
    (channels.from_cqi, {"cqi": [1], "bandwidth_hz": 1, "table": "64qam"}),
    (channels.rayleigh, {"users": 2, "snr_db": 1, "bandwidth_hz": 1, "normalize": True, "rng": 0}),
    (channels.fading, {"users": 2, "segments": 2, "snr_db": 1, "correlation": 0, "rng": 0}),
    (channels.rayleigh, {"users": 2, "gap_db": 0}),
    (channels.fading, {"users": 2, "segments": 2, "bandwidth_hz": 1, "gap_db": 0}),
    (channels.Trace, {"rates": [[1]], "unit": "bit/s", "names": ["a"]}),
    (
        channels.read_trace,
        {"paths": "t.csv", "column": 3, "user_column": 2, "time_column": 1, "quantity": "cqi"}
        | {"users": 1, "interval": 1, "bandwidth_hz": 1}
        | dict.fromkeys(["time_unit", "cqi_table", "where", "missing", "header", "trace_format"]),
    ),
    (
        ccsim.solve,
        PROBLEM
        | {"time_limit": 1, "solver": "optimal", "weights": None, "floors": None, "utility": None},
    ),
    (ccsim.solve, PROBLEM | {"held": FIVE.placement}),
    (ccsim.Delivery, {"library": LIBRARY, "scheme": FIVE, "demands": None, "time_limit": 1}),
    (ccsim.Delivery(LIBRARY, FIVE).send, {"plan": SCHEDULE, "link": None, "until": 1}),
    (ccsim.Delivery(LIBRARY, FIVE).result, {"quality": True}),
    (SCHEDULE.codewords, {"demands": None}),
    (
        partial(ccsim.Plan.from_codewords, codewords=[([(0, 0)], 1)]),
        PROBLEM | {"demands": None, "time_limit": 1, "held": None},
    ),
    (CACHE.save, {"path": "a.cache"}),
    (ccsim.Cache.load, {"path": DATA / "v3" / "bytes.cache"}),
    (ccsim.stream, STREAM | {"link": None}),
    (ccsim.frontier, PROBLEM),
    (planners.shared_demands, PROBLEM | {"demands": [0] * 5, "time_limit": 1}),
    (ccsim.zipf_demands, {"users": 2, "files": 2, "exponent": 1, "rng": 0}),
    (schemes.most_popular, {"users": 2, "t": 1, "cached_files": 1}),
    (
        ccsim.report,
        {"path": "a.html", "library": LIBRARY, "schedule": SCHEDULE}
        | dict.fromkeys(["demands", "link", "names"]),
    ),
    (ccsim.qoe_bounds, PROBLEM | {"time_limit": 1}),
    (SCHEDULE.save, {"path": "a.json"}),
    (ccsim.Schedule.load, {"path": DATA / "v1" / "schedule.json"}),
    (Library.from_bytes, {"files": [b"a"]}),
    (Library.from_files, {"paths": ["t.csv"]}),
    (Library.from_videos, {"paths": ["v.y4m"], "frames": 1, "scale": 1, "rng": 0}),
    (Library.synthetic, {"files": 1, "frames": 1, "width": 2, "height": 2, "rng": 0}),
    (Library.synthetic, {"files": 1, "video_rate": 1e6, "levels": [0.5], "level_ratio": 2}),
    (VIDEO.clip, {"file": 0}),
    (VIDEO.clip(0).rgb, {"frame": 0}),
    (VIDEO.clip(0).psnr_db, {"original": VIDEO.clip(0)}),
    (VIDEO.clip(0).save, {"path": "a.mp4"}),
    (ccsim.Server, {"library": LIBRARY, "scheme": FIVE}),
    (SERVER.descriptor, {"file": 0, "index": 0}),
    (SERVER.capacities, {"bit_rates": EXAMPLE, "headers": True}),
    (SERVER.fill_cache, {"user": 0}),
    (SERVER.transmit, {"schedule": SCHEDULE, "demands": [0] * 5, "batch": 1}),
    (CACHE.descriptor, {"file": 0, "index": 0}),
    (ccsim.User, {"cache": CACHE, "demand": 0}),
    (ccsim.User(CACHE).receive, {"data": PACKET.data}),
    (ccsim.Link(EXAMPLE).send, {"packet": PACKET}),
    (ccsim.LossyLink, {"capacities": [1], "loss": 0, "rng": 0}),
    (
        ccsim.DatagramLink,
        {"capacities": [1], "loss": 0, "burst": 2, "repair": "arq", "round_trip": 0}
        | {"datagram_bytes": 500, "rng": 0},
    ),
    (ccsim.DatagramLink(EXAMPLE, 0).goodput, {"server": SERVER}),
    (ccsim.DatagramLink(EXAMPLE, 0).send, {"packet": PACKET}),
    (ccsim.NoisyLink, {"capacities": [1], "bit_error_rate": 0, "rng": 0}),
    (ccsim.record, {"path": "a.bin", "packets": [PACKET]}),
    (ccsim.replay, {"path": "r.bin", "users": [ccsim.User(CACHE)], "link": None}),
    (
        ccsim.simulate,
        {"library": LIBRARY, "schedule": SCHEDULE, "quality": True}
        | dict.fromkeys(["demands", "link", "batch", "on_user", "threads", "progress"]),
    ),
    (
        ccsim.stream,
        {
            "library": VIDEO,
            "scheme": FIVE,
            "trace": [EXAMPLE],
            "solver": "optimal",
            "quality": False,
        }
        | dict.fromkeys(
            [
                "weights",
                "floors",
                "utility",
                "segments",
                "time_limit",
                "demands",
                "loss",
                "rng",
                "progress",
            ]
        )
        | {"segment_duration": 1, "alpha": 0, "delay": 0, "noise_db": 0, "margin": 0},
    ),
    (
        ccsim.sweep,
        {"path": "s.csv", "users": 2, "t": 1, "snr_db": 0, "time_limit": 1, "scheme": "uncoded"}
        | {"solver": "sdt", "trials": 1, "normalize": False, "plan_only": False, "rng": 0}
        | {"descriptor_bytes": 1, "workers": 1, "executor": None, "scheduler": None}
        | dict.fromkeys(
            [
                "files",
                "loss",
                "weights",
                "floors",
                "share_of",
                "zipf",
                "planner",
                "utility",
                "cache_size",
                "progress",
            ]
        )
        | {"channel": "rayleigh"},
    ),
    (
        ccsim.collect,
        {"path": "c.csv", "trial": lambda rng: {"x": 1}, "grid": None, "trials": 1, "rng": 0}
        | {"resume_changed": False, "workers": 1, "executor": None, "progress": None}
        | {"scheduler": None},
    ),
    (channels.rayleigh_gains, {"users": 2, "antennas": 2, "rng": 0}),
    (
        channels.cell,
        {"users": 2, "radius_m": 99, "min_distance_m": 1, "edge_snr_db": 0, "exponent": 2}
        | {"shadowing_db": 0, "rng": 0},
    ),
    (plots.qoe, PLOT),
    (plots.stream, {"result": DATA / "v1" / "stream.csv", "ax": None, "out": "a.svg"}),
    (plots.qoe_per_user, PLOT),
    (plots.gaps, PLOT),
    (plots.run_time, PLOT),
    (
        plots.metric,
        {"source": PLOT["path"], "y": "qoe", "x": "t", "where": {}, "out": "a.svg"}
        | dict.fromkeys(["transform", "label", "ax"]),
    ),
    (plots.tradeoff, {"users": 2, "files": 2, "rng": 0, "ax": None, "out": "a.svg"}),
    (theory.centralized, LOAD),
    (theory.decentralized, LOAD),
    (theory.uncoded, LOAD),
    (theory.cut_set, LOAD),
    (theory.shared_demands, {"users": 3, "t": 1, "distinct": 2}),
    (schemes.multi_antenna, {"users": 4, "t": 1, "spatial_streams": 2, "kind": "cyclic"}),
    (planners.superposition, RADIO | {"snr_db": [0] * 5, "held": None}),
    (planners.multicast, RADIO | {"gains": [1] * 5, "snr_db": 0, "beams": "optimized"} | AIMS),
    (planners.regrouped, PROBLEM | {"time_limit": 1} | AIMS),
    (planners.Opportunistic, {"forecast": [[1, 1]], "weights": 1, "alpha": 0}),
    (planners.Opportunistic([EXAMPLE]).__call__, {"situation": LIVE.situation}),
    (partial(ccsim.Delivery, LIBRARY, FIVE), {"trace": EXAMPLE, "interval": 1, "round_trip": 0}),
    (ccsim.Delivery(LIBRARY, FIVE).wait, {"until": 1}),
    (LIVE.run, {"planner": None, "link": None, "rng": 0}),
    (partial(ccsim.stream, **STREAM), {"intervals": 1}),
    (planners.nested, PROBLEM | {"time_limit": 1} | AIMS),
    (schemes.refined, {"scheme": FIVE, "parts": 2}),
    (schemes.shared_caches, {"cache_of_user": [0, 1], "t": 1}),
    (theory.shared_caches, {"cache_of_user": [0, 1], "t": 1}),
    (channels.from_qam, {"snr_db": [1], "bandwidth_hz": 1, "block_error": 0.1}),
    (ccsim.QamLink, {"snr_db": [1], "bandwidth_hz": 1, "rng": 0}),
    (ccsim.QamLink(0).goodput, {"server": SERVER, "planner": None}),
    (ccsim.QamLink(0).send, {"packet": PACKET}),
    (ccsim.QamLink(0).airtime, {"packet": PACKET}),
    (ccsim.solve_many, {"scheme": FIVE, "capacities": [EXAMPLE], "time_limit": 1, "solver": "sdt"}),
    (plots.rate, PLOT | {"width": 3, "legend": None}),
    (partial(ccsim.place, folder="."), {"library": LIBRARY, "scheme": FIVE, "progress": None}),
    (
        partial(ccsim.compare, COMPRESSED, schemes.centralized(1, 0), [[1]], segment_duration=0.04),
        {"tuned": True, "forecast": [[1]], "tail": 0, "headers": False},
    ),
    (planners.beamforming, RADIO | {"gains": [1] * 5, "snr_db": 0} | AIMS),
    (
        channels.fading_gains,
        {"users": 2, "segments": 2, "antennas": 2, "snr_db": 0, "correlation": 0, "rng": 0},
    ),
    (ccsim.Server(COMPRESSED, FIVE).psnr_db, {"file": 0}),
    (ccsim.simulate, {"library": LIBRARY, "schedule": LAYERED, "channel": [0] * 5}),
    (
        ccsim.stream,
        STREAM
        | {"planner": "superposition", "antennas": 1, "gap_db": 0}
        | dict.fromkeys(["bandwidth_hz", "on_user"]),
    ),
    (
        ccsim.compare,
        STREAM
        | {"library": COMPRESSED, "segment_duration": 1}
        | dict.fromkeys(["segments", "time_limit", "demands", "progress"]),
    ),
    (
        ccsim.sweep,
        {"path": "m.csv", "users": 3, "t": 1, "trials": 1, "workers": 1, "scheme": "cyclic"}
        | {"planner": "beamforming", "antennas": 2, "spatial_streams": 2, "gap_db": 0},
    ),
    (
        Library.from_videos,
        {"paths": ["v.y4m"], "video_rate": 1e6, "levels": 2, "level_ratio": 2},
    ),
]
FILE_NAMES = "path", "paths", "rows", "result", "source", "out"
# What is odd but meaningful.
ALLOWED = [("rng", 10**400), ("time_limit", 10**400), ("snr_db", -(10**400)), ("gains", 1j)]
ALLOWED += [("names", BAD[7]), ("column", []), ("packets", []), ("rng", []), ("rng", [[1], []])]
ALLOWED += [("where", []), ("missing", []), ("missing", 10**400), ("missing", -(10**400))]
ALLOWED += [("label", "?/?"), ("channel", -(10**400)), ("until", 10**400), ("user_column", [])]
NAMES = [getattr(function, "func", function).__qualname__ for function, _ in CALLS]


def names_it(message, name, bad):
    """Whether a message has the argument as a word, or the file that it could not open."""
    if name in FILE_NAMES and message.startswith(("cannot read", "cannot write", "the suffix")):
        return " ?/?: " in message or f"suffix of {name} must" in message
    if name == "data" and bad == b"?":
        return message.startswith("the packet is cut")
    return re.search(rf"(?<![\w'-]){name}(\[\d+\])*(=|:|,| must| has| brings| \d| ')", message)


@pytest.mark.parametrize("message", ["what?", "it cannot be", "it isn't a number", "limit must"])
def test_a_message_that_does_not_name_the_argument_is_noticed(message):
    assert not names_it(message, "t", "?/?")


@pytest.mark.filterwarnings("ignore:this plot counts descriptors")
@pytest.mark.parametrize(
    ("function", "good"), CALLS, ids=[getattr(f, "func", f).__qualname__ for f, _ in CALLS]
)
def test_a_bad_argument_raises_a_value_error_that_names_it(function, good, folder):
    (folder / "t.csv").write_text("time,user,cqi\n0,a,1\n")
    VIDEO.clip(0).save("v.y4m")
    ccsim.record("r.bin", [PACKET])
    function(**good)
    before = {path: path.read_bytes() for path in folder.iterdir()}
    for name, bad in ((n, bad) for n in good for bad in BAD if (n, bad) not in ALLOWED):
        with pytest.raises(ValueError) as error:
            function(**good | {name: bad})
        message = str(error.value)
        assert names_it(message, name, bad), (name, bad, message)
        assert len(message) < 400
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_numpy_values_are_ordinary_input():
    scheme = schemes.centralized(np.int64(5), np.int8(2))
    schedule = ccsim.solve(scheme, np.array(EXAMPLE), np.float32(10))
    assert ccsim.simulate(LIBRARY, schedule, np.arange(5), batch=np.int32(2)).qoe == 10
