"""What a user may subtract from the air, and what stays as noise."""

import pytest

from ccsim import Library, schemes, simulate
from ccsim.planners import superposition
from tests.cases import random_files

LIBRARY = Library.from_bytes(random_files(60, 60, 60))
PAIR, SNR_DB = schemes.uncoded(2, 0), [20, 5]


class Spoiler:
    """A link on which `listener` loses the packets for `addressee`, or gets them cut short."""

    batch = 1

    def __init__(self, users, listener, addressee, cut=False):
        self.users, self.listener, self.addressee, self.cut = users, listener, addressee, cut

    def send(self, packet):
        heard = [packet.data] * self.users
        ((user, _, _),) = next(packet.codewords()).terms
        if user == self.addressee:
            heard[self.listener] = packet.data[:-1] if self.cut else None
        return heard


@pytest.mark.parametrize("cut", [False, True])
def test_a_layer_that_was_not_heard_whole_is_not_subtracted(cut):
    plan = superposition(PAIR, SNR_DB)
    strong_misses_weak = simulate(LIBRARY, plan, link=Spoiler(2, 0, 1, cut))
    assert strong_misses_weak.intact
    assert strong_misses_weak.lost_per_user == (1, 0)
    # The weak user takes the other layer as noise anyway.
    assert simulate(LIBRARY, plan, link=Spoiler(2, 1, 0, cut)).verified


def test_a_layer_that_the_cache_holds_only_in_part_is_not_subtracted():
    # User 0 stores one of the two descriptors that go to user 2.
    plan = superposition(schemes.uncoded(3, 1), [30, 15, 5])
    assert simulate(LIBRARY, plan, batch=1).verified
    assert simulate(LIBRARY, plan, link=Spoiler(3, 0, 2)).lost_per_user == (2, 0, 0)


@pytest.mark.parametrize(("less_db", "lost"), [(1e-12, (0, 0)), (1e-6, (1, 1))])
def test_only_rounding_is_forgiven_in_the_sinr(less_db, lost):
    channel = [snr - less_db for snr in SNR_DB]
    assert simulate(LIBRARY, superposition(PAIR, SNR_DB), channel=channel).lost_per_user == lost


def test_a_slot_lasts_as_long_as_the_link_says_that_its_longest_layer_took():
    class Slow:
        def __init__(self):
            self.seconds = [7, 3]

        def send(self, packet):
            return [packet.data] * 2

        def airtime(self, packet):
            return self.seconds.pop()

    result = simulate(LIBRARY, superposition(PAIR, SNR_DB, 5), link=Slow())
    assert (result.duration, result.verified, result.qoe) == (7, False, 0)
