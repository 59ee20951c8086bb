"""What a delivery achieved."""

from __future__ import annotations

import math
from typing import Any

from ccsim._text import json_value, text_table, verdict
from ccsim._values import IntArray, Value, frozen

Measures = tuple[float, ...] | None


class Result(Value):
    """The outcome of `simulate`. `print` shows a summary.

    Attributes:
        verified: Every user holds exactly its allotted descriptors, bit for bit, in time.
        intact: No user holds a wrong bit, whatever was lost.
        demands: The file that each user wanted.
        descriptors_per_user: The indices of the descriptors that each user decoded.
        cached_per_user: How many descriptors of its file each user stored.
        allotted_per_user: How many the schedule gave it.
        lost_per_user: How many of those it did not decode.
        duration: Seconds on the air, from the payload bits really sent.
        time_limit: The schedule's limit.
        payload_bits: The bits of all codewords.
        header_bits: All other bits in packets. They take no time.
        load: The payload, in files.
        psnr_db: Each user's luma PSNR after delivery; None unless video was measured.
        ssim: Each user's luma SSIM after delivery.
        cache_psnr_db: `psnr_db` from the cache alone.
        cache_ssim: `ssim` from the cache alone.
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

    def __init__(self) -> None:
        raise ValueError("get a Result from ccsim.simulate")

    def __setstate__(self, state: dict[str, Any]) -> None:
        state["descriptors_per_user"] = tuple(map(frozen, state["descriptors_per_user"]))
        super().__setstate__(state)

    @property
    def qoe_per_user(self) -> tuple[int, ...]:
        """How many descriptors each user decoded."""
        return tuple(map(len, self.descriptors_per_user))

    @property
    def qoe(self) -> int:
        """The descriptors that all users decoded."""
        return sum(self.qoe_per_user)

    def to_dict(self) -> dict[str, Any]:
        """The counts and measures as strict JSON values. Infinity becomes None."""
        fields = {"qoe": self.qoe, "qoe_per_user": self.qoe_per_user} | vars(self)
        del fields["descriptors_per_user"]
        return {name: json_value(value) for name, value in fields.items()}

    def _verdict(self) -> str:
        return verdict(self.verified, self.intact, sum(self.lost_per_user))

    def _totals(self) -> list[str]:
        limit = f", limit {self.time_limit:.6g} s" if self.time_limit < math.inf else ""
        share = f" ({self.header_bits / self.payload_bits:.2%})" if self.payload_bits else ""
        return [
            f"QoE {self.qoe:,} in {self.duration:.6g} s{limit}",
            f"payload {self.payload_bits:,} bits (load {self.load:.4g}), "
            f"headers {self.header_bits:,} bits{share}",
        ]

    def _columns(self) -> dict[str, list[str]]:
        counts = {
            "user": range(len(self.demands)),
            "file": self.demands,
            "cached": self.cached_per_user,
            "allotted": self.allotted_per_user,
            "delivered": self.qoe_per_user,
            "lost": self.lost_per_user,
        }
        columns = {name: [f"{count:,}" for count in values] for name, values in counts.items()}
        for name, digits, before, after in (
            ("PSNR dB", 1, self.cache_psnr_db, self.psnr_db),
            ("SSIM", 3, self.cache_ssim, self.ssim),
        ):
            if before and after:
                pairs = zip(before, after, strict=True)
                columns[name] = [f"{old:.{digits}f} -> {new:.{digits}f}" for old, new in pairs]
        return columns

    def __str__(self) -> str:
        note = ["PSNR and SSIM: cache alone -> after delivery"] if self.psnr_db else []
        return "\n".join([text_table(self._columns()), *note, *self._totals(), self._verdict()])

    def __repr__(self) -> str:
        return f"Result(verified={self.verified}, qoe={self.qoe}, duration={self.duration:.6g})"
