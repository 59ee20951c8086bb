"""Schemes for several antennas, against the axioms of their arrays."""

from collections import Counter
from math import comb

import numpy as np
import pytest

import ccsim
from ccsim.schemes import from_pda, multi_antenna

CASES = [
    (users, t, streams, kind)
    for users in range(1, 8)
    for t in range(users)
    for streams in range(1, users - t + 1)
    for kind, is_possible in [
        ("subsets", True),
        ("cyclic", t <= streams),
        ("grouped", users % streams == 0 and t % streams == 0),
    ]
    if is_possible
]


def assert_axioms(scheme, streams):
    stored = np.asarray(scheme.placement)
    sent = Counter(term for group in scheme.groups for term in group)
    assert sent == Counter((k, p) for p, k in np.argwhere(~stored).tolist())
    for group in scheme.groups:
        members = [k for k, _ in group]
        assert len(set(members)) == len(members)
        assert all(sum(not stored[p, k] for k in members) <= streams for _, p in group)


def array_of(scheme):
    rows = [["*"] * scheme.users for _ in range(scheme.descriptors)]
    for number, group in enumerate(scheme.groups):
        for k, p in group:
            rows[p][k] = number
    return rows


@pytest.mark.parametrize("kind", ["subsets", "cyclic", "grouped"])
def test_every_small_scheme_meets_the_axioms(kind):
    for users, t, streams, _ in (case for case in CASES if case[3] == kind):
        scheme = multi_antenna(users, t, streams, kind)
        assert_axioms(scheme, streams)
        assert {len(group) for group in scheme.groups} == {t + streams}
        assert (np.sum(scheme.placement, axis=0) * users == t * scheme.descriptors).all()
        descriptors = {
            "subsets": comb(users, t) * comb(users - t - 1, streams - 1),
            "cyclic": users * (t + streams),
            "grouped": comb(users // streams, t // streams),
        }
        assert scheme.descriptors == descriptors[kind]


@pytest.mark.parametrize("kind", ["subsets", "cyclic", "grouped"])
def test_an_array_needs_as_many_streams_as_it_was_made_for(kind):
    rows = array_of(multi_antenna(6, 2, 2, kind))
    assert_axioms(from_pda(rows, spatial_streams=2), 2)
    with pytest.raises(ValueError, match="both hold"):
        from_pda(rows)


def test_random_arrays_are_accepted_exactly_if_they_meet_the_axioms():
    random, verdicts = np.random.default_rng(0), Counter()
    for _ in range(300):
        cells, streams = random.integers(-4, 5, (3, 4)).clip(-1), int(random.integers(1, 4))
        is_valid = True
        for number in set(cells[cells >= 0].tolist()):
            rows, columns = np.nonzero(cells == number)
            lacking = (cells[np.ix_(rows, columns)] >= 0).sum(axis=1)
            is_valid &= len(set(columns)) == len(columns) and bool(lacking.max() <= streams)
        verdicts[is_valid] += 1
        if is_valid:
            assert_axioms(from_pda(cells.tolist(), streams), streams)
        else:
            with pytest.raises(ValueError, match="both hold"):
                from_pda(cells.tolist(), streams)
    assert min(verdicts[True], verdicts[False]) > 50


def test_a_solver_for_one_antenna_names_the_planner():
    with pytest.raises(ValueError, match="beamforming"):
        ccsim.solve(multi_antenna(4, 1, 2), [1, 2, 3, 4], time_limit=1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((4, 2, 3), "spatial_streams must"),
        ((6, 3, 2, "cyclic"), "t must be at most"),
        ((6, 1, 2, "grouped"), "must divide"),
        ((6, 1, 2, "other"), "kind must"),
        ((60, 20, 8, "subsets"), "cyclic or grouped"),
        ((200, 100, 2, "grouped"), "users"),
    ],
)
def test_impossible_and_oversized_schemes_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        multi_antenna(*arguments)
