"""The bad segments.

The setting is that of "Rivals", with K=12 and t=3. Each line is repeated with five seeds, each with
60 draws to score and 30 others to tune on. The gain is the mean PSNR of tuned layered less that of
tuned unicast, with its 95% interval over the seeds. The 5th percentiles run from the worst seed's
to the best one's.
"""

import os

import numpy as np

import ccsim
from benchmarks.compressed import clip
from benchmarks.measure import table
from ccsim._estimates import estimate
from ccsim._streaming.framing import Framing, WithHeaders
from ccsim._streaming.loop import play
from ccsim._streaming.segments import Segments
from ccsim._streaming.tuning.tuner import Tuner
from ccsim._values import FloatArray
from ccsim.planners._time_sharing.planner import TimeSharing

SETTINGS = {"segments": None, "segment_duration": 1, "time_limit": "50%", "demands": None}


def played(library: ccsim.Library, seed: int, tail: float, framing: Framing) -> list[FloatArray]:
    """The PSNRs of the two rivals, as `compare` would find them."""
    trace, forecast = (
        ccsim.channels.fading(12, draws, snr_db=10, correlation=0, rng=2 * seed + n)
        for n, draws in enumerate((60, 30))
    )
    scheme = ccsim.schemes.centralized(12, 3)
    course = Segments(library, scheme, trace, TimeSharing(), framing=framing, **SETTINGS)
    rivals = Tuner(course, forecast.rates, tail, lambda: None).rivals()
    logs = play(course, [rivals["tuned unicast"], rivals["tuned layered"]])
    assert all(log.result().verified for log in logs)
    return [log.result().psnr_db for log in logs]


def line(library: ccsim.Library, tail: float, framing: Framing) -> list[str]:
    psnr_db = np.array([played(library, seed, tail, framing) for seed in range(5)])
    means = psnr_db.mean(axis=(2, 3))
    gain, margin = estimate((means[:, 1] - means[:, 0]).tolist())
    lows = np.percentile(psnr_db, 5, axis=(2, 3))
    return [f"{gain:+.2f} ± {margin:.2f}", *(f"{x.min():.1f} to {x.max():.1f}" for x in lows.T)]


def run() -> str:
    if not os.environ.get("CCSIM_CLIP_DIR"):
        return "Not measured: `CCSIM_CLIP_DIR` is not set."
    library = clip("carphone_pristine", 0, 0.5)[0]
    rows = [
        [str(tail), headers, *line(library, tail, framing)]
        for headers, framing in (("Free", Framing()), ("Take airtime", WithHeaders()))
        for tail in (0, 0.25)
    ]
    return table(["Tail", "Headers", "Gain, dB", "5th percentile of unicast", "Of layered"], rows)
