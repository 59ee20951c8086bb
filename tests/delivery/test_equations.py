"""Hand-made codewords in their thousands, and rounds in their thousands."""

import math
import tracemalloc
import warnings
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ccsim
from ccsim import Delivery, Library, Plan, Scheme, _equations, _size_limits, planners, schemes
from ccsim._equations import Equations
from tests.cases import random_files

SECRETS = np.random.default_rng(0).integers(2**60, size=12).tolist()


def determined(rows):
    """A plain twin: all XORs of the rows, and those of them that have one unknown."""
    sums = {frozenset()}
    for row in rows:
        sums |= {known ^ row for known in sums}
    return {min(each) for each in sums if len(each) == 1}


@pytest.mark.parametrize("free_steps", [-1, 0, 12, 2000])
@given(
    st.lists(
        st.lists(st.frozensets(st.integers(0, 11), min_size=1, max_size=4), max_size=5), max_size=5
    )
)
def test_each_unknown_is_found_once_it_is_determined(free_steps, rounds):
    with mock.patch.multiple(_equations, _FREE_STEPS=free_steps, _FILL=0):
        equations, rows, found = Equations(wanted=range(8)), [], []
        for batch in rounds:
            for row in batch:
                equations.add(set(row), int(np.bitwise_xor.reduce([SECRETS[n] for n in row])))
            rows += batch
            found += equations.solve()
            assert sorted(found) == [(n, SECRETS[n]) for n in sorted(determined(rows)) if n < 8]


def chain(count):
    return [[(0, 0)], *([(0, n), (0, n + 1)] for n in range(count - 1))]


def nothing_cached(descriptors, users):
    library = Library.from_bytes(random_files(descriptors))
    groups = [[(user, n)] for n in range(descriptors) for user in range(users)]
    return library, Scheme(np.zeros((descriptors, users), bool), groups)


class Counted(int):
    """A value that counts the XORs made with it."""

    count = 0

    def __xor__(self, other):
        Counted.count += 1
        return self


@pytest.mark.parametrize("each_round", [False, True])
@pytest.mark.parametrize("order", ["forward", "backward", "shuffled"])
def test_a_chain_takes_a_few_xors_for_each_codeword(order, each_round):
    rows = [{index for _, index in terms} for terms in chain(2000)]
    places = {"forward": range(2000), "backward": range(2000)[::-1]}
    equations, found, Counted.count = Equations(range(2000)), [], 0
    for place in places.get(order, np.random.default_rng(0).permutation(2000)):
        equations.add(rows[place], Counted())
        found += equations.solve() if each_round else []
    assert len(found + equations.solve()) == 2000 and Counted.count < 10 * 2000


def test_memory_grows_with_the_codewords_and_not_with_their_square():
    peaks = []
    for count in 500, 5000:
        library, scheme = nothing_cached(count, users=2)
        plan = Plan.from_codewords(scheme, [1, 1], [0, 0], [([(0, n)], 1) for n in range(count)])
        tracemalloc.start()
        delivery = Delivery(library, scheme)
        delivery.send(plan)
        assert delivery.result().verified and delivery.held.all()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 15 * peaks[0]


def test_dense_codewords_decode_too():
    library, scheme = nothing_cached(120, users=1)
    picks = np.random.default_rng(0).random((140, 120)) < 0.5
    codewords = [([(0, n) for n in np.flatnonzero(row)], 1) for row in picks]
    result = ccsim.simulate(library, Plan.from_codewords(scheme, [1], [0], codewords))
    assert (result.verified, result.qoe) == (True, 120)


def test_the_estimate_of_memory_counts_all_users(monkeypatch):
    library, scheme = nothing_cached(2000, users=40)
    plan = Plan.from_codewords(scheme, [1] * 40, [0] * 40, [(terms, 1) for terms in chain(2000)])
    delivery = Delivery(library, scheme)
    monkeypatch.setattr(_size_limits, "free_memory", lambda: 5e7)
    with pytest.raises(ValueError, match="for 40 users needs about .* use simulate"):
        delivery.send(plan)
    assert not delivery.elapsed


def test_a_result_looks_only_at_the_rounds_since_the_last(monkeypatch):
    library, scheme = nothing_cached(50, users=1)
    delivery = Delivery(library, scheme)
    with mock.patch.object(Equations, "add", autospec=True, side_effect=Equations.add) as added:
        for terms in chain(50)[::-1]:
            delivery.send(Plan.from_codewords(scheme, [1], [0], [(terms, 1)]))
            assert delivery.result().verified
    assert delivery.held.all() and added.call_count < 4 * 50


def test_the_clock_of_many_rounds_does_not_drift():
    scheme = schemes.centralized(2, 1)
    delivery, plan = Delivery(Library.from_bytes([b"AB"]), scheme), ccsim.solve(scheme, [5, 5])
    for _ in range(300):
        delivery.send(plan)
    assert (
        delivery.elapsed == math.fsum([0.1] * 300) != sum(np.full(300, 0.1).tolist(), np.float64(0))
    )


GAINS = 3 * ccsim.channels.rayleigh_gains(4, 2, rng=1)
FOUR = schemes.centralized(4, 1)


@pytest.mark.parametrize(
    "plan",
    [
        planners.beamforming(schemes.multi_antenna(4, 1, 2), GAINS),
        planners.multicast(FOUR, GAINS),
        planners.superposition(FOUR, [30, 20, 10, 0]),
        planners.nested(schemes.refined(FOUR, 4), [4, 3, 2, 1], "50%"),
    ],
)
def test_a_plan_that_its_codewords_do_not_describe_warns_when_it_is_built_again(plan):
    edited = [(terms[:1], rate) for terms, rate in plan.codewords()[1:]]
    for codewords in plan.codewords(), edited:
        with pytest.warns(UserWarning, match="powers, beams or nested rates"):
            Plan.from_codewords(plan.scheme, plan.capacities, None, codewords)


def test_a_plain_plan_is_built_again_as_it_was():
    plan = ccsim.solve(FOUR, [4, 3, 2, 1], "50%")
    with warnings.catch_warnings(action="error"):
        again = Plan.from_codewords(FOUR, plan.capacities, None, plan.codewords())
    assert (again.qoe_per_user, again.duration) == (plan.qoe_per_user, pytest.approx(plan.duration))
