"""Where coding wins.

A cell is the mean PSNR of the better coded tuned rival, less that of tuned unicast, in dB. It is
bold where coding also beats the uncoded bound. The clip is that of "Rivals". A deadline is a share
of the median time for full delivery. Fixed channels run evenly from 0 to 20 dB. Fading is Rayleigh,
around 10 dB for all, or around those unequal means. Scoring and tuning each have 30 draws.
"""

import itertools
import os

import numpy as np

import ccsim
from benchmarks.compressed import clip
from benchmarks.measure import table
from ccsim._streaming.loop import play
from ccsim._streaming.segments import Segments
from ccsim._streaming.tuning.tuner import Tuner
from ccsim.planners._time_sharing.planner import TimeSharing

USERS, CACHES, DEADLINES = (4, 8, 12, 16), (4, 2), ("20%", "100%")
CHANNELS = "Fixed", "Fading", "Unequal fading"


def draws(channel: str, users: int, seed: int) -> ccsim.channels.Trace:
    means = np.linspace(0, 20, users)
    if channel == "Fixed":
        return ccsim.channels.Trace([ccsim.channels.from_snr_db(means)])
    snr_db = 10 if channel == "Fading" else means
    return ccsim.channels.fading(users, 30, snr_db=snr_db, correlation=0, rng=seed)


def gain(library: ccsim.Library, users: int, part: int, channel: str, deadline: str) -> str:
    """As `compare` would find it, without the six rivals that are not tuned."""
    trace, forecast = (draws(channel, users, seed) for seed in (0, 1))
    scheme = ccsim.schemes.centralized(users, users // part)
    settings = {"segments": None, "segment_duration": 1, "time_limit": deadline, "demands": None}
    course = Segments(library, scheme, trace, TimeSharing(), **settings)
    tuner = Tuner(course, forecast.rates, 0, lambda: None)
    results = [log.result() for log in play(course, list(tuner.rivals().values()))]
    assert all(result.verified for result in results)
    unicast, *coded = (result.psnr_db.mean() for result in results)
    text = f"{max(coded) - unicast:+.1f}"
    return f"**{text}**" if max(coded) > tuner.uncoded_bound_db() else text


def run() -> str:
    if not os.environ.get("CCSIM_CLIP_DIR"):
        return "Not measured: `CCSIM_CLIP_DIR` is not set."
    library, settings = (
        clip("carphone_pristine", 0, 0.5)[0],
        [*itertools.product(CHANNELS, DEADLINES)],
    )
    rows = [
        [f"K={users}, 1/{part}", *(gain(library, users, part, *each) for each in settings)]
        for part in CACHES
        for users in USERS
        if (users, part) != (16, 2)  # The clip is too short to fill its 12,870 descriptors.
    ]
    return table(["Users, cache", *(", ".join(each) for each in settings)], rows)
