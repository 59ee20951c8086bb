"""Unicast as a baseline, and what `plan` and `run` say of it."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

import ccsim
from ccsim.planners._unicast import Unicast


@given(st.lists(st.integers(0, 9), min_size=2, max_size=5), st.integers(0, 40), st.data())
def test_it_is_the_optimum_of_the_uncoded_scheme(capacities, twelfths, data):
    scheme = ccsim.schemes.uncoded(len(capacities), data.draw(st.integers(0, len(capacities))))
    missing = (~scheme.placement).sum(axis=0).tolist()
    unicast = Unicast(missing, scheme.descriptors, capacities)
    best = ccsim.solve(scheme, capacities, twelfths / 12)
    assert sum(unicast.delivered_by(twelfths / 12)) == best.qoe
    assert unicast.seconds_for(best.qoe_per_user) == pytest.approx(best.duration)


def test_a_changing_channel_serves_the_strongest_of_each_interval():
    unicast = Unicast([3, 10], 10, [[0.2, 0.1], [0, 0], [0.4, 0.5], [1, 0.1]], interval=1)
    delivered = [unicast.delivered_by(moment) for moment in (1, 2, 3, 3.1, 5.1, 99)]
    assert delivered == [[2, 0], [2, 0], [2, 5], [3, 5], [3, 7], [3, 10]]


@pytest.mark.parametrize("command", ["plan", "run --frames 1"])
def test_the_commands_say_what_coding_saved(command, cli):
    line = f"{command} --t 1 --capacities 1,1,1 --time-limit 1"
    said = "coding saved 50% of the time: unicast needs 2 s for the same, and within the limit"
    assert f"{said} delivers 3 against 6\n" in cli(line).stdout
    fields = json.loads(cli(f"{line} --json").stdout)
    assert (fields["unicast_qoe"], fields["unicast_duration"]) == (3, 2)
    assert "coding saved no time" in cli(f"{line} --scheme uncoded").stdout


def test_a_scheme_too_large_to_list_has_a_baseline_too(cli):
    assert "coding saved 98% of the time" in cli("plan --users 100 --t 49 --capacities 1").stdout


def test_beams_get_their_share_of_the_credit(cli):
    said = cli("plan --users 3 --t 1 --planner multicast --antennas 2").stdout
    assert "this plan saved" in said


def test_what_was_lost_is_not_counted_as_saved(cli):
    said = cli("run --t 1 --capacities 1,1 --loss 100% --frames 1").stdout
    assert "had nothing been lost, coding would have saved 50%" in said


def test_unicast_too_must_fit_a_descriptor_into_an_interval():
    assert Unicast([3], 1, [[0.9]] * 9, interval=1).delivered_by(8) == [0]
