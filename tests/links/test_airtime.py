"""A link may say how long each packet took, and the clock then follows it."""

import math

import pytest

import ccsim
from ccsim import Link, simulate
from tests.cases import EXAMPLE, example


class Repeating(Link):
    """Sends each packet a number of times."""

    def __init__(self, times):
        super().__init__(EXAMPLE)
        self.times, self.last_sent = times, None

    def send(self, packet):
        self.last_sent = packet
        return super().send(packet)

    def airtime(self, packet):
        assert packet is self.last_sent
        return self.times * packet.duration


def test_a_links_airtime_counts():
    assert simulate(*example(), link=Repeating(1)).verified
    late = simulate(*example(), link=Repeating(3.3))
    assert (late.verified, late.intact, late.duration) == (False, True, pytest.approx(33))
    assert "took 33 s, past the limit of 10 s" in str(late)


@pytest.mark.parametrize("times", [-1, math.nan])
def test_an_impossible_airtime_is_an_error(times):
    with pytest.raises(ValueError, match="link.airtime must be at least 0"):
        simulate(*example(), link=Repeating(times))


def test_a_link_whose_airtime_is_a_counter_works_as_before():
    link = Link(EXAMPLE)
    link.airtime = 99.0
    assert simulate(*example(), link=link).duration == 10


@pytest.mark.parametrize("planner", ["time sharing", "beams"])
def test_descriptors_that_arrive_after_the_limit_are_lost(planner):
    class HalfSpeed(ccsim.Link):
        batch = 1

        def airtime(self, packet):
            return 2 * packet.duration

    scheme = ccsim.schemes.centralized(4, 1)
    plan = ccsim.solve(scheme, [1] * 4, "100%")
    if planner == "beams":
        plan = ccsim.planners.beamforming(scheme, [[1]] * 4, "100%")
    result = ccsim.simulate(ccsim.Library.synthetic(4, frames=1), plan, link=HalfSpeed([9] * 4))
    assert (plan.qoe, result.qoe, sum(result.lost_per_user)) == (12, 6, 6)
    assert result.duration == pytest.approx(2 * plan.duration) and not result.verified
