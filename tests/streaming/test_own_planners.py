"""A planner or a link of the user's own, in a stream and in a sweep."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import ccsim
from ccsim import Library, LossyLink, planners, schemes, solve, stream, sweep
from tests.cases import random_files

FILES = random_files(60, 60, 60)
LIBRARY, THREE = Library.from_bytes(FILES), schemes.centralized(3, 1)
TRACE = ccsim.channels.fading(3, 5, rng=2)
GRID = {"users": 3, "t": 1, "time_limit": 0.5, "trials": 4, "workers": 1}


def greedy(situation):
    return solve(situation.scheme, situation.capacities, situation.time_limit, "pdt")


def lossy(situation, rng):
    return LossyLink(situation.capacities, 0.3, rng=rng)


def play(trace=TRACE, **options):
    return stream(LIBRARY, THREE, trace, **{"time_limit": "50%", "rng": 1} | options)


def test_own_ones_give_what_the_built_in_ones_do():
    assert play(planner=greedy).to_dict() == play(solver="pdt").to_dict()
    assert play(link=lossy).to_dict() == play(loss=0.3).to_dict() != play().to_dict()


@pytest.mark.parametrize("name", ["shared_demands", "superposition", "beamforming"])
def test_a_built_in_planner_is_a_function_too(name):
    function, fixed = getattr(planners, name), {"time_limit": 0.2}
    assert play(planner=function).to_dict() == play(planner=name.replace("_", "-")).to_dict()
    wrapped = play(planner=lambda situation: function(situation), **fixed)
    assert wrapped.verified and wrapped.qoe == play(planner=function, **fixed).qoe > 0


def test_partial_sets_a_built_in_planners_options():
    costly = play(planner=partial(planners.superposition, gap_db=6), time_limit=0.2)
    assert costly.verified and costly.qoe < play(planner="superposition", time_limit=0.2).qoe


def test_a_planner_sees_the_estimate_and_a_link_the_truth():
    planned, true, rates = [], [], [[4, 4, 4], [2, 2, 2], [8, 8, 8]]

    def planner(situation):
        planned.append(situation)
        return solve(situation)

    def link(situation, rng):
        true.append(situation)
        return ccsim.Link(situation.capacities)

    result = play(rates, planner=planner, link=link, delay=1, margin=0.5)
    assert [each.capacities[0] for each in planned] == [2, 2, 1]
    assert [each.capacities[0] for each in true] == [4, 2, 8]
    assert [each.segment for each in planned] == [0, 1, 2]
    assert planned[2].history.tolist() == result.delivered[:2].tolist()
    assert np.log2(1 + 10 ** (true[0].snr_db / 10)) == pytest.approx(4)
    for array in planned[2].history, planned[2].capacities:
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0


def test_a_plan_that_is_too_long_or_too_fast_does_not_verify():
    assert not play(planner=lambda s: solve(s.scheme, s.capacities)).verified
    assert not play(planner=lambda s: solve(s.scheme, 2 * s.capacities, s.time_limit)).verified


def test_each_segment_has_its_own_demands():
    users, rows = [], [[0, 1, 2], [2, 2, 0]]
    assert play([[1] * 3] * 2, time_limit=9, demands=rows, on_user=users.append).verified
    assert [user.file() for user in users] == [FILES[n] for row in rows for n in row]
    with pytest.raises(ValueError, match="demands"):
        play(demands=rows)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"planner": lambda situation: None}, "the planner's answer must be a Schedule or a Plan"),
        ({"planner": lambda: None}, "planner must take"),
        ({"planner": lambda s: solve(schemes.centralized(3, 2), [1] * 3)}, "answer must be for"),
        ({"planner": greedy, "weights": 2}, "cannot honour"),
        ({"planner": greedy, "solver": "sdt"}, "cannot honour"),
        ({"planner": greedy, "antennas": 2}, "must have beams"),
        ({"link": lossy, "loss": 0.1}, "loss must be left out"),
        ({"link": lambda situation, rng: 3}, "the answer of link"),
    ],
)
def test_what_cannot_work_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        play(**options)


@pytest.mark.slow
def test_a_sweep_takes_them_on_workers_and_resumes(folder):
    class Counting:
        calls = 0

        def __call__(self, situation):
            self.calls += 1
            return solve(situation) if self.calls == 1 else None

    mine = {"greedy": greedy, "fresh": Counting(), "layers": planners.superposition}
    links = {"lossy": lossy, "clean": lambda situation, rng: ccsim.Link(situation.capacities)}
    options = GRID | {"planner": mine, "link": links}
    assert sweep("a.csv", **options).written == 24
    assert sweep("b.csv", **options | {"workers": 2}).written == 24
    assert sweep("b.csv", **options).resumed == 24
    one, two = (
        pd.read_csv(name).sort_values(["planner", "link", "trial"]) for name in ("a.csv", "b.csv")
    )
    assert one.qoe_by_rank.tolist() == two.qoe_by_rank.tolist()
    assert one.groupby("link").verified.all().to_dict() == {"clean": True, "lossy": False}
    sweep("c.csv", **GRID, solver="pdt")
    own = one.query("planner == 'greedy' and link == 'clean'")
    assert own.qoe_by_rank.tolist() == pd.read_csv("c.csv").qoe_by_rank.tolist()


def test_a_sweep_notices_a_changed_planner(folder):
    sweep("a.csv", **GRID, planner={"mine": greedy})
    with pytest.warns(UserWarning, match="a.csv.*a function or an object"):
        sweep("a.csv", **GRID, planner={"mine": lambda situation: solve(situation)})


def test_planning_alone_counts_what_the_true_channel_carries(folder):
    def bold(situation):
        return solve(situation.scheme, 2 * situation.capacities, situation.time_limit)

    sweep("a.csv", **GRID, planner=bold)
    sweep("b.csv", **GRID, planner=bold, plan_only=True)
    sent, planned = pd.read_csv("a.csv"), pd.read_csv("b.csv")
    assert planned.qoe_by_rank.equals(sent.qoe_by_rank) and planned.verified.isna().all()
