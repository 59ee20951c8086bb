"""What viewers got over a stream, and its stored forms."""

import json
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ccsim import _checks as checks
from ccsim._files import PathLike, as_path, write_text, writing
from ccsim._text import counted, json_value, printable, text_table, verdict
from ccsim._values import EqualByContent, FloatArray, IntArray, MadeByCcsim
from ccsim._version import stamp

JSON_VERSION = 1
CSV_VERSION = 2
FIRST_COLUMNS = "format_version,segment,time,user,capacity,allotted,qoe,lost,psnr_db,duration"
COLUMNS = f"{FIRST_COLUMNS},rendition,bit_rate"
_SUMMARY = (
    "verified intact qoe qoe_per_user duration time_limit segment_duration names "
    "mean_qoe_per_user p5_qoe_per_user switches_per_user lost_per_user empty_segments_per_user "
    "jain_index full_delivery_stall psnr_db_per_user mean_bit_rate_per_user "
    "rendition_switches_per_user"
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StreamResult(EqualByContent, metaclass=MadeByCcsim):
    """The outcome of `stream`. `print` shows the report.

    Tables are read-only, with a row for each segment and a column for each user.

    Attributes:
        verified: Every segment was verified.
        intact: No user ever held a wrong bit.
        names: What the trace calls its users.
        capacities: The table of true capacities, in segments per second. With several intervals
            in a segment, they are the means.
        capacities_by_interval: They then have a row for each interval here. Otherwise it is None.
        allotted: The table of descriptors that the server planned.
        delivered: The table of descriptors decoded.
        lost: The table of descriptors allotted but not decoded.
        psnr_db: The table of luma PSNR, or None if it was not measured.
        renditions: The table of renditions played, where 1 is the lowest and 0 is none. It is
            None unless the video is compressed.
        bit_rates: The table of those renditions' bit/s, without parity, or None.
        durations: Seconds on the air for each segment.
        time_limit: Seconds allowed for each segment.
        segment_duration: Seconds of video in each segment.
        full_delivery_stall: Seconds for which the picture would have stood still, had the server
            sent every codeword whole. Each interval plays the share of a segment that it can send.

    Raises:
        ValueError: If you call the class yourself. Use `stream` instead.

    Examples:
        >>> import ccsim
        >>> scheme = ccsim.schemes.centralized(users=2, t=1)
        >>> library = ccsim.Library.from_bytes([b"AB", b"CD"])
        >>> result = ccsim.stream(library, scheme, [[1, 1], [1, 0.1]])
        >>> result.delivered.tolist()
        [[1, 1], [1, 0]]
    """

    verified: bool
    intact: bool
    names: tuple[str, ...]
    capacities: FloatArray
    allotted: IntArray
    delivered: IntArray
    lost: IntArray
    psnr_db: FloatArray | None
    renditions: IntArray | None
    bit_rates: FloatArray | None
    durations: FloatArray
    time_limit: float
    segment_duration: float
    full_delivery_stall: float
    capacities_by_interval: FloatArray | None = None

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
    def psnr_db_per_user(self) -> tuple[float, ...] | None:
        """Each user's luma PSNR, from its mean squared error over all segments, if measured.

        It is infinite only if every segment was exact.
        """
        if self.psnr_db is None:
            return None
        # A user's segments have equally many samples, so their errors weigh the same.
        errors = (10 ** (-self.psnr_db / 10)).mean(axis=0)
        return tuple(10 * math.log10(1 / error) if error else math.inf for error in errors)

    @property
    def mean_bit_rate_per_user(self) -> tuple[float, ...] | None:
        """The mean bit/s of the renditions that each user played, for compressed video."""
        return None if self.bit_rates is None else tuple(self.bit_rates.mean(axis=0).tolist())

    @property
    def rendition_switches_per_user(self) -> tuple[int, ...] | None:
        """How often each user's rendition changed, for compressed video."""
        if self.renditions is None:
            return None
        return tuple((np.diff(self.renditions, axis=0) != 0).sum(axis=0).tolist())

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
        """The report as strict JSON values.

        Returns:
            The summary figures by name, and the number of segments.

        Examples:
            >>> import ccsim
            >>> scheme = ccsim.schemes.centralized(users=2, t=1)
            >>> library = ccsim.Library.from_bytes([b"AB", b"CD"])
            >>> result = ccsim.stream(library, scheme, [[1, 1], [1, 0.1]])
            >>> result.to_dict()["segments"]
            2
        """
        fields = {name: json_value(getattr(self, name)) for name in _SUMMARY.split()}
        return fields | {"segments": len(self.durations)}

    def save(self, path: PathLike) -> None:
        """Write the report as `.json`, or a row for each segment and user as `.csv`.

        Args:
            path: The file to write. Its suffix chooses the format.

        Raises:
            ValueError: If the suffix is neither `.csv` nor `.json`, or the file cannot be written.

        Examples:
            >>> import ccsim
            >>> scheme = ccsim.schemes.centralized(users=2, t=1)
            >>> library = ccsim.Library.from_bytes([b"AB", b"CD"])
            >>> result = ccsim.stream(library, scheme, [[1, 1], [1, 0.1]])
            >>> result.save("stream.json")
            >>> import json, pathlib
            >>> json.loads(pathlib.Path("stream.json").read_text())["segments"]
            2
        """
        file = as_path("path", path)
        if checks.one_of("the suffix of path", file.suffix.lower(), (".csv", ".json")) == ".json":
            fields = stamp("ccsim-stream", JSON_VERSION) | self.to_dict()
            write_text(file, json.dumps(fields, indent=2) + "\n")
            return
        with writing(file) as out:
            out.write(f"{COLUMNS}\n".encode())
            for s, k in np.ndindex(self.delivered.shape):
                out.write((",".join(map(str, self._row(s, k))) + "\n").encode())

    def _row(self, segment: int, user: int) -> list[object]:
        def cells(*scheme: FloatArray | IntArray | None) -> list[object]:
            return ["" if table is None else table[segment, user] for table in scheme]

        return [
            CSV_VERSION,
            segment,
            f"{segment * self.segment_duration:.12g}",
            user,
            *cells(self.capacities, self.allotted, self.delivered, self.lost, self.psnr_db),
            self.durations[segment],
            *cells(self.renditions, self.bit_rates),
        ]

    def __str__(self) -> str:
        outcome = verdict(self.verified, self.intact, sum(self.lost_per_user))
        return "\n".join([text_table(user_columns(self)), *totals(self), outcome])

    def _repr_html_(self) -> str:
        from ccsim import _html as html

        outcome = verdict(self.verified, self.intact, sum(self.lost_per_user))
        lines = map(html.line, [*totals(self), outcome])
        return html.view(self, html.user_table(user_columns(self)), *lines)

    def __repr__(self) -> str:
        segments = len(self.durations)
        return f"StreamResult(verified={self.verified}, qoe={self.qoe}, segments={segments})"


def user_columns(result: StreamResult) -> dict[str, list[str]]:
    columns = {
        "user": [n if len(n) <= 32 else f"...{n[-29:]}" for n in map(printable, result.names)],
        "mean QoE": [f"{qoe:.2f}" for qoe in result.mean_qoe_per_user],
        "5th pct": [f"{qoe:.1f}" for qoe in result.p5_qoe_per_user],
        "switches": list(map(str, result.switches_per_user)),
        "lost": list(map(str, result.lost_per_user)),
        "empty segments": list(map(str, result.empty_segments_per_user)),
    }
    if psnr_db := result.psnr_db_per_user:
        columns["PSNR dB"] = [f"{value:.1f}" for value in psnr_db]
    if rates := result.mean_bit_rate_per_user:
        columns["kbit/s"] = [f"{rate / 1000:,.1f}" for rate in rates]
    if switches := result.rendition_switches_per_user:
        columns["rendition switches"] = list(map(str, switches))
    return columns


def totals(result: StreamResult) -> list[str]:
    segments = len(result.durations)
    return [
        f"QoE {result.qoe:,} in {counted(segments, 'segment')}, each with a limit of "
        f"{result.time_limit:.4g} s; Jain's index {result.jain_index:.3f}",
        f"full delivery would have stalled for {result.full_delivery_stall:.4g} s of "
        f"{segments * result.segment_duration:.6g} s",
    ]
