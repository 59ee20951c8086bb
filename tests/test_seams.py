"""A codec, a planner, an objective and a medium each plug in as one file."""

import hashlib
import math
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest

import ccsim
from ccsim import Library, Link, Server, schemes, simulate, solve
from ccsim._codecs.codec import Files
from ccsim._codecs.library import files_of
from ccsim._delivery.media.registry import MEDIA
from ccsim._experiments.scenario import Scenario
from ccsim._solvers.registry import SOLVERS
from ccsim._time_limit import TimeLimit
from ccsim.planners._plan import broadcast_of
from ccsim.planners._registry import PLANNERS
from ccsim.planners._request import Policy
from ccsim.planners._time_sharing.layers import as_plan
from tests.cases import DATA, EXAMPLE, FIVE, example, random_files
from tests.toys import codec, medium, objective, planner


def test_a_toy_codec_runs_verified():
    plain, schedule = example(math.inf)
    library, users = Library(Files.of(codec.Dealt(plain.lengths), files_of(plain).data)), []
    assert simulate(library, schedule, on_user=users.append).verified
    files = random_files(*[43] * 5)
    assert [user.file() for user in users] == files
    assert Server(library, FIVE).descriptor(1, 2).tobytes() == bytes(
        255 - b for b in files[1][2::10]
    )
    assert ccsim.stream(library, FIVE, [EXAMPLE], time_limit=10).qoe == 10


def test_a_toy_planner_runs_verified(monkeypatch, folder):
    monkeypatch.setitem(PLANNERS, "in-turn", planner.PLANNER)
    tenth = TimeLimit(0.1, is_share=True)
    scenario = Scenario(FIVE, np.array(EXAMPLE), np.arange(5), tenth, Policy("in-turn"))
    plan = scenario.plan()
    assert (plan.time_limit, plan.qoe_per_user, plan.upper_bound) == (9, (6, 1, 0, 0, 0), None)
    result = ccsim.report("a.html", example()[0], plan)
    assert (result.verified, result.qoe_per_user, result.duration) == (True, (6, 1, 0, 0, 0), 8)
    assert (folder / "a.html").read_text().count("<i ") == 7


def test_a_toy_objective_runs_verified(monkeypatch, folder):
    monkeypatch.setitem(SOLVERS, "most-users", objective.SOLVER)
    scheme = schemes.centralized(4, 1)
    schedule = solve(scheme, [4, 2, 1, 1], 0.375, "most-users")
    assert (schedule.objective, schedule.proved_optimal) == (4, True)
    assert simulate(example()[0], schedule).verified
    schedule.save("a.json")
    assert ccsim.Schedule.load("a.json").upper_bound == 4
    ccsim.sweep("a.csv", users=4, t=1, solver="most-users", trials=1, workers=1)
    assert pd.read_csv("a.csv").verified.all()
    with pytest.raises(ValueError, match="'most-users' cannot honour weights"):
        solve(scheme, [4, 2, 1, 1], 1, "most-users", weights=2)


def test_a_toy_medium_runs_verified_and_owns_the_clock(monkeypatch):
    monkeypatch.setitem(MEDIA, "two-bands", medium.TwoBands)
    library, schedule = example()
    hurried = replace(broadcast_of(as_plan(schedule)), time_limit=6)
    result = simulate(library, ccsim.Plan(replace(hurried, medium="two-bands")))
    assert (result.verified, result.qoe, result.duration) == (True, 10, 6)
    assert not simulate(library, ccsim.Plan(hurried)).verified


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


def packet_digest():
    """Of many schedules' packets. It uses only what the first release has."""
    digest = hashlib.sha256()
    files = [bytes(n * k % 251 for n in range(500 + k)) for k in range(1, 5)]
    libraries = Library.from_bytes(files), Library.from_videos([DATA / "v1" / "clip.y4m"])
    for scheme in (FIVE, schemes.uncoded(4, 2), schemes.yan(3, 2), schemes.memory_sharing(4, 1.5)):
        capacities = [(k * 7 % 5) / 3 for k in range(1, scheme.users + 1)]
        for solver, share in product(["optimal", "pdt", "sdt", "all-or-nothing"], [0.2, 0.5, 1]):
            schedule = solve(scheme, capacities, share * solve(scheme, capacities).duration, solver)
            for library, batch in product(libraries, [None, 1, 4]):
                for packet in Server(library, scheme).transmit(schedule, batch=batch):
                    digest.update(packet.data + repr(packet.rate).encode())
    return digest.hexdigest()


def test_a_schedules_packets_are_those_of_the_first_release():
    assert packet_digest() == "7a12d9109b676f3c1209ff6cc8eec191f162bccd565e4291a544ce760ce91452"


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
