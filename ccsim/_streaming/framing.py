"""Which of a packet's bits take airtime, for every rival of a comparison alike."""

from ccsim._codecs.library import Library
from ccsim._links.air import Air
from ccsim._links.carrier import Carrier, LinkParts
from ccsim._packets import wire
from ccsim.schemes._scheme import Scheme


class Framing:
    """The paper's model, in which only payloads do."""

    def extra_bits(self, scheme: Scheme) -> int:
        """Beside the payloads of one file's descriptors."""
        return 0

    def file_bits(self, library: Library, scheme: Scheme) -> int:
        """Of as many codewords as a file has descriptors."""
        return library._file_bits(scheme)

    def carrier(self, library: Library, scheme: Scheme) -> Carrier:
        """For a plan whose rates are in such files per second."""
        return Air()


class WithHeaders(Framing):
    """Each codeword has a packet of its own, and all its bytes take time."""

    def extra_bits(self, scheme: Scheme) -> int:
        return 8 * scheme.descriptors * wire.header_bytes(scheme)

    def file_bits(self, library: Library, scheme: Scheme) -> int:
        payload_bytes = -(-library._codec.descriptor_bits(scheme) // 8)
        return 8 * payload_bytes * scheme.descriptors + self.extra_bits(scheme)

    def carrier(self, library: Library, scheme: Scheme) -> Carrier:
        """Its clock counts the real bytes, so a plan that forgot any would be late."""
        bits = self.file_bits(library, scheme)
        return Air(LinkParts(airtime=lambda each: 8 * len(each.data) / (bits * each.rate), batch=1))
