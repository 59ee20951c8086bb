"""Any file, as consecutive runs of bits."""

from ccsim._codecs import bits
from ccsim._codecs.codec import Codec, as_bytes
from ccsim._values import BoolArray, ByteArray
from ccsim.schemes._tables import Tables


class PlainBits(Codec):
    def identity(self) -> bytes:
        return as_bytes([len(self.lengths), 0, *self.lengths])

    def descriptor_bits(self, tables: Tables) -> int:
        return max(-(-8 * max(self.lengths) // tables.descriptors), 1)

    def cut(self, tables: Tables, file: int, data: ByteArray, out: ByteArray) -> None:
        bits.cut(data, self.descriptor_bits(tables), out)

    def join(self, tables: Tables, file: int, rows: ByteArray, held: BoolArray) -> ByteArray:
        return bits.join(rows, self.descriptor_bits(tables), self.lengths[file])

    def reads_in_place(self, tables: Tables) -> bool:
        longest = max(self.lengths)
        return longest > 0 and longest % tables.descriptors == 0

    def padding_descriptors(self, tables: Tables) -> int:
        used = -(-8 * min(self.lengths) // self.descriptor_bits(tables))
        return max(tables.descriptors - used, 0)
