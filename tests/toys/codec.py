"""A codec that deals a file's bytes out in turn, and inverts them."""

import numpy as np

from ccsim._codecs.codec import Codec, as_bytes


class Dealt(Codec):
    def identity(self):
        return b"dealt" + as_bytes(self.lengths)

    def descriptor_bits(self, tables):
        return 8 * -(-max(self.lengths) // tables.descriptors)

    def cut(self, tables, file, data, out):
        out[:] = ~np.pad(data, (0, out.size - len(data))).reshape(-1, len(out)).T

    def join(self, tables, file, rows, held):
        return (~rows * held[:, None]).T.ravel()[: self.lengths[file]]
