"""What viewers got over a stream, and its stored forms."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from ccsim import _checks as checks
from ccsim._files import PathLike, as_path, write_text, writing
from ccsim._notebook import html_of
from ccsim._text import json_value, printable, text_table, verdict
from ccsim._values import EqualByContent, FloatArray, IntArray, MadeByCcsim
from ccsim._version import stamp

VERSION = 1
COLUMNS = "format_version,segment,time,user,capacity,allotted,qoe,lost,psnr_db,duration"
_SUMMARY = (
    "verified intact qoe qoe_per_user duration time_limit segment_duration names "
    "mean_qoe_per_user p5_qoe_per_user switches_per_user lost_per_user empty_segments_per_user "
    "jain_index full_delivery_stall"
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StreamResult(EqualByContent, metaclass=MadeByCcsim):
    """The outcome of `stream`. `print` shows the report.

    Tables are read-only, with a row for each segment and a column for each user.

    Attributes:
        verified: Every segment was verified.
        intact: No user ever held a wrong bit.
        names: What the trace calls its users.
        capacities: The table of true capacities, in segments per second.
        allotted: The table of descriptors that the server planned.
        delivered: The table of descriptors decoded.
        lost: The table of descriptors allotted but not decoded.
        psnr_db: The table of luma PSNR, or None if it was not measured.
        durations: Seconds on the air for each segment.
        time_limit: Seconds allowed for each segment.
        segment_duration: Seconds of video in each segment.
        full_delivery_stall: Seconds for which the picture would have stood still, had the server
            sent every codeword whole. Each interval plays the share of a segment that it can send.
    """

    verified: bool
    intact: bool
    names: tuple[str, ...]
    capacities: FloatArray
    allotted: IntArray
    delivered: IntArray
    lost: IntArray
    psnr_db: FloatArray | None
    durations: FloatArray
    time_limit: float
    segment_duration: float
    full_delivery_stall: float

    _maker = "ccsim.stream"

    @property
    def qoe(self) -> int:
        """The descriptors that all users decoded in all segments."""
        return int(self.delivered.sum())

    @property
    def duration(self) -> float:
        """Seconds on the air in all."""
        return float(self.durations.sum())

    @property
    def qoe_per_user(self) -> tuple[int, ...]:
        """Each user's descriptors in all segments."""
        return tuple(self.delivered.sum(axis=0).tolist())

    @property
    def mean_qoe_per_user(self) -> tuple[float, ...]:
        """Each user's descriptors in a segment, on average."""
        return tuple(self.delivered.mean(axis=0).tolist())

    @property
    def p5_qoe_per_user(self) -> tuple[float, ...]:
        """The 5th percentile of each user's descriptors in a segment, interpolated."""
        return tuple(np.percentile(self.delivered, 5, axis=0).tolist())

    @property
    def switches_per_user(self) -> tuple[int, ...]:
        """How often each user's QoE changed from one segment to the next."""
        return tuple((np.diff(self.delivered, axis=0) != 0).sum(axis=0).tolist())

    @property
    def lost_per_user(self) -> tuple[int, ...]:
        """Each user's lost descriptors in all segments."""
        return tuple(self.lost.sum(axis=0).tolist())

    @property
    def empty_segments_per_user(self) -> tuple[int, ...]:
        """The segments in which each user had its cache alone."""
        return tuple((self.delivered == 0).sum(axis=0).tolist())

    @property
    def jain_index(self) -> float:
        """The fairness of `qoe_per_user`, from 1 / K to 1 for equal shares."""
        squares = sum(qoe**2 for qoe in self.qoe_per_user)
        return self.qoe**2 / (len(self.names) * squares) if squares else 1.0

    def to_dict(self) -> dict[str, Any]:
        """The report as strict JSON values."""
        fields = {name: json_value(getattr(self, name)) for name in _SUMMARY.split()}
        return fields | {"segments": len(self.durations)}

    def save(self, path: PathLike) -> None:
        """Write the report as `.json`, or a row for each segment and user as `.csv`."""
        file = as_path("path", path)
        if checks.one_of("the suffix of path", file.suffix.lower(), (".csv", ".json")) == ".json":
            fields = stamp("ccsim-stream", VERSION) | self.to_dict()
            write_text(file, json.dumps(fields, indent=2) + "\n")
            return
        with writing(file) as out:
            out.write(f"{COLUMNS}\n".encode())
            for s, k in np.ndindex(self.delivered.shape):
                tables = self.capacities, self.allotted, self.delivered, self.lost, self.psnr_db
                cells = ("" if table is None else table[s, k] for table in tables)
                row = VERSION, s, f"{s * self.segment_duration:.12g}", k, *cells, self.durations[s]
                out.write((",".join(map(str, row)) + "\n").encode())

    def __str__(self) -> str:
        columns = {
            "user": [printable(name)[-32:] for name in self.names],
            "mean QoE": [f"{qoe:.2f}" for qoe in self.mean_qoe_per_user],
            "5th pct": [f"{qoe:.1f}" for qoe in self.p5_qoe_per_user],
            "switches": list(map(str, self.switches_per_user)),
            "lost": list(map(str, self.lost_per_user)),
            "empty segments": list(map(str, self.empty_segments_per_user)),
        }
        played = len(self.durations) * self.segment_duration
        return (
            f"{text_table(columns)}\n"
            f"QoE {self.qoe:,} in {len(self.durations):,} segments, each with a limit of "
            f"{self.time_limit:.4g} s; Jain's index {self.jain_index:.3f}\n"
            f"full delivery would have stalled for {self.full_delivery_stall:.4g} s of "
            f"{played:.6g} s\n{verdict(self.verified, self.intact, sum(self.lost_per_user))}"
        )

    def _repr_html_(self) -> str:
        return html_of("stream_result", self)

    def __repr__(self) -> str:
        segments = len(self.durations)
        return f"StreamResult(verified={self.verified}, qoe={self.qoe}, segments={segments})"
