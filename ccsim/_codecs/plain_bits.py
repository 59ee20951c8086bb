"""Any file, as consecutive runs of bits."""

from ccsim._codecs import bits
from ccsim._codecs.codec import Codec, as_bytes
from ccsim._values import BoolArray, ByteArray
from ccsim.schemes._scheme import Scheme


class PlainBits(Codec):
    def identity(self) -> bytes:
        return as_bytes([len(self.lengths), 0, *self.lengths])

    def descriptor_bits(self, scheme: Scheme) -> int:
        return max(-(-8 * max(self.lengths) // scheme.descriptors), 1)

    def cut(self, scheme: Scheme, file: int, data: ByteArray, out: ByteArray) -> None:
        bits.cut(data, self.descriptor_bits(scheme), out)

    def join(self, scheme: Scheme, file: int, rows: ByteArray, held: BoolArray) -> ByteArray:
        return bits.join(rows, self.descriptor_bits(scheme), self.lengths[file])

    def reads_in_place(self, scheme: Scheme) -> bool:
        longest = max(self.lengths)
        return longest > 0 and longest % scheme.descriptors == 0

    def padding_descriptors(self, scheme: Scheme) -> int:
        used = -(-8 * min(self.lengths) // self.descriptor_bits(scheme))
        return max(scheme.descriptors - used, 0)
