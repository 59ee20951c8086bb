"""A new codec is one class. This is the smallest, and a good one to copy."""

import math

import numpy as np

import ccsim
from ccsim._codecs.codec import Codec, as_bytes
from tests.cases import EXAMPLE, FIVE, example, random_files


class Dealt(Codec):
    """Deals a file's bytes out in turn, and inverts them."""

    def identity(self):
        return b"dealt" + as_bytes(self.lengths)

    def descriptor_bits(self, scheme):
        return 8 * -(-max(self.lengths) // scheme.descriptors)

    def cut(self, scheme, file, data, out):
        out[:] = ~np.pad(data, (0, out.size - len(data))).reshape(-1, len(out)).T

    def join(self, scheme, file, rows, held):
        return (~rows * held[:, None]).T.ravel()[: self.lengths[file]]


def test_a_new_codec_runs_verified():
    plain, schedule = example(math.inf)
    library, users = plain._recoded(Dealt(plain.lengths), plain._data), []
    assert ccsim.simulate(library, schedule, on_user=users.append).verified
    files = random_files(*[43] * 5)
    assert [user.file() for user in users] == files
    inverted = bytes(255 - byte for byte in files[1][2::10])
    assert ccsim.Server(library, FIVE).descriptor(1, 2).tobytes() == inverted
    assert ccsim.stream(library, FIVE, [EXAMPLE], time_limit=10).qoe == 10
