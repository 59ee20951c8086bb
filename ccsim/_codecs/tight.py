"""Compressed video that wastes fewer bytes, for tuned rivals. The library's own cannot change."""

import math
from fractions import Fraction
from typing import ClassVar

from ccsim._codecs.ladder import Ladder
from ccsim._codecs.renditions import LENGTH_BYTES
from ccsim._codecs.rungs import Rung
from ccsim._values import BoolArray, ByteArray
from ccsim._video.format import Format
from ccsim.schemes._scheme import Scheme


class TightLadder(Ladder):
    """Its streams fill more of their rungs."""

    fill: ClassVar[float] = 0.98

    def identity(self) -> bytes:
        return type(self).__name__.encode() + super().identity()


class WholeStream(TightLadder):
    """One rendition, which needs every descriptor. Without parity, whole bytes will do."""

    def cut(self, scheme: Scheme, file: int, data: ByteArray, out: ByteArray) -> None:
        out[:] = 0
        out.ravel()[: len(data)] = data

    def _stream(self, scheme: Scheme, file: int, rows: ByteArray, held: BoolArray) -> bytes:
        data = rows.tobytes() if held.all() else b""
        length = int.from_bytes(data[:LENGTH_BYTES], "little")
        return data[LENGTH_BYTES : LENGTH_BYTES + length]

    def _words(self, scheme: Scheme, form: Format) -> int:
        return math.floor(Fraction(self.video_rate) * form.seconds / (8 * scheme.descriptors))

    def _rungs(self, scheme: Scheme, form: Format) -> list[Rung]:
        return [Rung(scheme.descriptors, 0, max(self._words(scheme, form), 1), unit=1)]
