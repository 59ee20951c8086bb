"""Policies on one trace.

Four users with t=1 play 300 segments, with 0.7 s for each. With `CCSIM_TRACE_DIR` set, the channels
are the SNRs of four drives from the 5G dataset of Raca, Leahy, Sreenan and Quinlan (MMSys 2020).
Without it they are fading. A user lacks 3 descriptors of each segment.
"""

import os
import warnings
from pathlib import Path

import ccsim
from benchmarks.measure import table


def run() -> str:
    trace = ccsim.channels.fading(4, 300, snr_db=[9, 3, 0, 6], rng=0)
    if folder := os.environ.get("CCSIM_TRACE_DIR"):
        with warnings.catch_warnings(action="ignore"):
            trace = ccsim.channels.read_trace(
                sorted(Path(folder).glob("ucc5g_*.csv")), column="SNR"
            )
    library, coded, rows = ccsim.Library.synthetic(4), ccsim.schemes.centralized(4, 1), []
    for name, scheme, options in (
        ("Unicast", ccsim.schemes.uncoded(4, 1), {}),
        ("Whole MN codewords", coded, {"solver": "all-or-nothing"}),
        ("PDT", coded, {"solver": "pdt"}),
        ("Optimum", coded, {}),
        ("Proportional fairness", coded, {"alpha": 1}),
    ):
        result = ccsim.stream(library, scheme, trace, segments=300, time_limit=0.7, **options)
        assert result.verified
        means, empty = result.mean_qoe_per_user, sum(result.empty_segments_per_user) / 1200
        rows.append(
            [
                name,
                f"{sum(means):.2f}",
                f"{min(means):.2f}",
                f"{result.jain_index:.3f}",
                f"{empty:.0%}",
            ]
        )
    headings = ["Policy", "QoE per segment", "Worst user's", "Jain's index", "Empty segments"]
    stall = f"Full MN delivery would stall for {result.full_delivery_stall:.0f} s of the 300 s."
    return f"{table(headings, rows)}\n\nChannels: {'measured' if folder else 'fading'}. {stall}"
