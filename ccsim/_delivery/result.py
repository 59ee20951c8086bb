"""What a delivery achieved."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from ccsim import _size_limits as limits
from ccsim._text import counted, json_value, spread_table, text_table, verdict
from ccsim._time_limit import allowance
from ccsim._values import EqualByContent, IntArray, MadeByCcsim

Measures = tuple[float, ...] | None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(EqualByContent, metaclass=MadeByCcsim):
    """The outcome of `simulate`, or of a `Delivery` so far. `print` shows a summary.

    Attributes:
        verified: Every user holds exactly its allotted descriptors, bit for bit, in time.
        intact: No user holds a wrong bit, whatever was lost.
        demands: The file that each user wanted.
        descriptors_per_user: The indices of the descriptors that each user decoded.
        cached_per_user: How many descriptors of its file each user stored.
        allotted_per_user: How many the plans gave it.
        lost_per_user: How many of those it did not decode.
        duration: Seconds on the air for the whole plan, also if its end came too late to count.
        time_limit: The limit on `duration`.
        payload_bits: The bits of all codewords.
        header_bits: All other bits in packets, which take no time. Over datagrams it is every other
            bit on the air, with padding, polls and repair, and those do take time.
        load: The payload, in files.
        psnr_db: Each user's luma PSNR after delivery; None unless video was measured.
        ssim: Each user's luma SSIM after delivery.
        cache_psnr_db: `psnr_db` from the cache alone.
        cache_ssim: `ssim` from the cache alone.
        rendition_per_user: For compressed video, the rendition that each user plays: 1 is the
            lowest, and 0 is none. Otherwise None.
        bit_rate_per_user: That rendition's own bit/s, without parity.

    Raises:
        ValueError: If you call the class yourself. Use `simulate` instead.

    Examples:
        >>> import ccsim
        >>> scheme = ccsim.schemes.centralized(users=2, t=1)
        >>> library = ccsim.Library.from_bytes([b"AB", b"CD"])
        >>> result = ccsim.simulate(library, ccsim.solve(scheme, [1, 1]))
        >>> result.verified, result.load
        (True, 0.5)
    """

    verified: bool
    intact: bool
    demands: tuple[int, ...]
    descriptors_per_user: tuple[IntArray, ...]
    cached_per_user: tuple[int, ...]
    allotted_per_user: tuple[int, ...]
    lost_per_user: tuple[int, ...]
    duration: float
    time_limit: float
    payload_bits: int
    header_bits: int
    load: float
    psnr_db: Measures
    ssim: Measures
    cache_psnr_db: Measures
    cache_ssim: Measures
    rendition_per_user: tuple[int, ...] | None
    bit_rate_per_user: Measures

    _maker = "ccsim.simulate or Delivery.result"

    @property
    def qoe_per_user(self) -> tuple[int, ...]:
        """How many descriptors each user decoded."""
        return tuple(map(len, self.descriptors_per_user))

    @property
    def qoe(self) -> int:
        """The descriptors that all users decoded."""
        return sum(self.qoe_per_user)

    def to_dict(self) -> dict[str, Any]:
        """The counts and measures as strict JSON values. Infinity becomes None.

        Returns:
            The attributes by name, with `qoe` and `qoe_per_user` but without
            `descriptors_per_user`.

        Examples:
            >>> import ccsim
            >>> scheme = ccsim.schemes.centralized(users=2, t=1)
            >>> library = ccsim.Library.from_bytes([b"AB", b"CD"])
            >>> result = ccsim.simulate(library, ccsim.solve(scheme, [1, 1]))
            >>> result.to_dict()["qoe_per_user"]
            [1, 1]
        """
        fields = {"qoe": self.qoe, "qoe_per_user": self.qoe_per_user} | vars(self)
        del fields["descriptors_per_user"]
        return {name: json_value(value) for name, value in fields.items()}

    def __str__(self) -> str:
        table = _spread(self) if self._has_many else text_table(user_columns(self))
        return "\n".join([table, *self._summary()])

    @property
    def _has_many(self) -> bool:
        return len(self.demands) > limits.MANY_USERS

    def _summary(self) -> list[str]:
        note = ["PSNR and SSIM: cache alone -> after delivery"] if self.psnr_db else []
        if self._has_many:
            served = sum(map(bool, self.qoe_per_user))
            files = counted(len(set(self.demands)), "different file")
            note = [f"the users want {files}, and {served:,} of them gained descriptors"]
        return [*note, *totals(self), verdict_of(self)]

    def _repr_html_(self) -> str:
        from ccsim import _html as html

        lines = map(html.line, self._summary())
        return html.view(self, html.user_table(user_columns(self)), *lines)

    def __repr__(self) -> str:
        return f"Result(verified={self.verified}, qoe={self.qoe}, duration={self.duration:.6g})"


def verdict_of(result: Result) -> str:
    if result.intact and result.duration > allowance(result.time_limit):
        late = f"{result.duration:.6g} s, past the limit of {result.time_limit:.6g} s"
        return f"NOT verified: the broadcast took {late}; no wrong bit was accepted"
    return verdict(result.verified, result.intact, sum(result.lost_per_user))


def totals(result: Result) -> list[str]:
    limit = f", limit {result.time_limit:.6g} s" if result.time_limit < math.inf else ""
    share = f" ({result.header_bits / result.payload_bits:.2%})" if result.payload_bits else ""
    return [
        f"QoE {result.qoe:,} in {result.duration:.6g} s{limit}",
        f"payload {result.payload_bits:,} bits (load {result.load:.4g}), "
        f"headers {result.header_bits:,} bits{share}",
    ]


def _spread(result: Result) -> str:
    columns = {
        "cached": result.cached_per_user,
        "allotted": result.allotted_per_user,
        "delivered": result.qoe_per_user,
        "lost": result.lost_per_user,
        "cache alone, dB": result.cache_psnr_db,
        "PSNR dB": result.psnr_db,
    }
    return spread_table({heading: values for heading, values in columns.items() if values})


def user_columns(result: Result) -> dict[str, list[str]]:
    counts = {
        "user": range(len(result.demands)),
        "file": result.demands,
        "cached": result.cached_per_user,
        "allotted": result.allotted_per_user,
        "delivered": result.qoe_per_user,
        "lost": result.lost_per_user,
    }
    columns = {name: [f"{count:,}" for count in values] for name, values in counts.items()}
    if result.rendition_per_user and result.bit_rate_per_user:
        columns["rendition"] = list(map(str, result.rendition_per_user))
        columns["kbit/s"] = [f"{rate / 1000:,.1f}" for rate in result.bit_rate_per_user]
    for name, digits, before, after in (
        ("PSNR dB", 1, result.cache_psnr_db, result.psnr_db),
        ("SSIM", 3, result.cache_ssim, result.ssim),
    ):
        if before and after:
            pairs = zip(before, after, strict=True)
            columns[name] = [f"{old:.{digits}f} -> {new:.{digits}f}" for old, new in pairs]
    return columns
