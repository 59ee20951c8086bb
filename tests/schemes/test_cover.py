"""Groups for any placement, and unequal caches."""

import warnings
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import ccsim
from ccsim import Scheme, schemes
from ccsim.schemes import _cover
from ccsim.schemes._decentralized import FewDescriptorsWarning, decentralized_cover

PLACEMENTS = arrays(bool, st.tuples(st.integers(1, 14), st.integers(1, 10)), fill=st.nothing())


def groups_by_sets(placement):
    """Each set of users needs as many codewords as its neediest member has terms."""
    terms = Counter()
    for row in placement:
        for user in np.flatnonzero(~row):
            terms[frozenset([user, *np.flatnonzero(row)]), user] += 1
    return sum(max(terms[s, user] for user in s) for s in {s for s, _ in terms})


@given(PLACEMENTS, st.sampled_from("CF"))
def test_any_placement_decodes_with_no_more_groups_than_by_sets(placement, order):
    scheme = Scheme(np.asarray(placement, order=order))
    assert Scheme(placement, scheme.groups) == scheme
    assert scheme.group_count <= groups_by_sets(placement)
    rng = np.random.default_rng(0)
    library = ccsim.Library.from_bytes([rng.bytes(4 * len(placement)) for _ in range(scheme.users)])
    result = ccsim.simulate(library, ccsim.solve(scheme, [1] * scheme.users))
    assert result.verified
    assert result.qoe == (~placement).sum()


def test_the_centralized_placement_gets_its_own_load():
    assert Scheme(schemes.centralized(7, 3).placement).group_count == 35


def test_a_placement_in_several_blocks_decodes(monkeypatch):
    monkeypatch.setattr(_cover, "_BLOCK_CELLS", 300)
    scheme = decentralized_cover(12, 0.5, 100, rng=0)
    assert Scheme(scheme.placement, scheme.groups) == scheme
    assert scheme.group_count < groups_by_sets(scheme.placement)


def test_past_the_limit_it_says_that_it_groups_by_sets():
    plain = schemes.decentralized(4, 0.25, 170_000, rng=0)
    with pytest.warns(UserWarning, match="at most 500,000 missing"):
        assert Scheme(plain.placement) == plain


def test_too_few_descriptors_warn_and_the_offer_helps():
    with pytest.warns(FewDescriptorsWarning, match=r"is 9\.9\d files.* is 1\. .*cover:1000"):
        plain = schemes.decentralized(20, 0.5, 1000, rng=0)
    better = decentralized_cover(20, 0.5, 1000, rng=0)
    assert (better.placement == plain.placement).all()
    assert better.group_count < plain.group_count / 4
    with pytest.warns(FewDescriptorsWarning):
        schemes.decentralized(16, [0.3, 0.7] * 8, 200, rng=0)


def test_tiny_cases_are_quiet():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for users in range(1, 6):
            for descriptors in range(1, 13):
                assert schemes.decentralized(users, 0.5, descriptors, rng=0).users == users


def test_unequal_caches_approach_their_formula():
    scheme = schemes.decentralized(3, [0.5, 0.1, 0.2], 20_000, rng=0)
    assert scheme.placement.sum(axis=0).tolist() == [10_000, 2000, 4000]
    assert scheme.group_count / 20_000 == pytest.approx(0.9 + 0.72 + 0.36, rel=0.01)
    assert schemes.decentralized(3, [0.5] * 3, 40, rng=1) == schemes.decentralized(
        3, 0.5, 40, rng=1
    )


@pytest.mark.parametrize("shares", [[0.5], [0.5, 2], "ab", None])
def test_bad_fractions_are_named(shares):
    with pytest.raises(ValueError, match="cache_fraction"):
        schemes.decentralized(2, shares, 10)


def test_a_cover_is_saved_and_loaded(tmp_path):
    cover = decentralized_cover(6, 0.5, 20, rng=0)
    for scheme in cover, Scheme(cover.placement):
        ccsim.solve(scheme, [1] * 6, 0.5).save(tmp_path / "s.json")
        loaded = ccsim.Schedule.load(tmp_path / "s.json").scheme
        assert (loaded, loaded.name) == (scheme, scheme.name)
