"""The closed forms, and the loads that are measured against them."""

import json
from fractions import Fraction
from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ccsim import LossyLink, plots, schemes, simulate, theory

CURVES = theory.cut_set, theory.centralized, theory.decentralized, theory.uncoded


@given(st.integers(1, 12), st.integers(1, 30), st.fractions(0, 1, max_denominator=24))
def test_the_curves_are_exact_and_in_order(users, files, share):
    size = files * share
    loads = [curve(users, files, size) for curve in CURVES]
    assert all(isinstance(load, Fraction) for load in loads)
    assert loads == sorted(loads)
    assert [curve(users, files, float(size)) for curve in CURVES] == pytest.approx(loads)
    assert loads[0] == max(s - s * size / (files // s) for s in range(1, min(users, files) + 1))
    assert {curve(users, files, 0) for curve in CURVES} == {min(users, files)}
    assert {curve(users, files, files) for curve in CURVES} == {0}


def test_shared_demands_counts_the_groups_with_a_leader():
    for t in range(7):
        for distinct in range(1, 7):
            led = sum(group[0] < distinct for group in combinations(range(6), t + 1))
            descriptors = len(list(combinations(range(6), t)))
            assert theory.shared_demands(6, t, distinct) == Fraction(led, descriptors)


def test_between_whole_t_it_is_the_load_of_memory_sharing():
    scheme = schemes.memory_sharing(4, Fraction(4, 3))
    assert theory.centralized(4, 6, 2) == Fraction(scheme.group_count, scheme.descriptors)


@pytest.mark.parametrize("curve", CURVES)
def test_a_cache_larger_than_the_library_is_refused(curve):
    with pytest.raises(ValueError, match="cache_size must be between 0 and 3, not 4"):
        curve(2, 3, 4)


@pytest.mark.parametrize(("users", "files"), [(1, 1), (4, 9), (4, 2), (3, 1), (7, 3)])
def test_measured_points_lie_on_the_curves(cli, users, files):
    found = json.loads(cli(f"tradeoff --users {users} --files {files} --json").stdout)
    assert found["verified"] is True
    assert len(found["points"]) == users + 1
    for point in found["points"]:
        assert len(point["measured"]) == (3 if users <= 6 else 2)
        for name, load in point["measured"].items():
            tolerance = 0.1 if name == "decentralized" else 1e-12
            assert load == pytest.approx(point["formula"][name], rel=tolerance)


def test_a_large_case_has_curves_alone(cli):
    assert "Curves alone" in cli("tradeoff --users 500").stdout
    assert "Curves alone" in plots.tradeoff(50, 20, out="t.svg").get_title("left")


def test_a_failed_delivery_is_not_called_verified(monkeypatch):
    from ccsim._figures import tradeoff

    def lossy(library, schedule, demands):
        return simulate(library, schedule, demands, link=LossyLink([1] * 7, 0.5, rng=0))

    monkeypatch.setattr(tradeoff, "simulate", lossy)
    assert tradeoff.measure(7, 7, 0).verified is False
