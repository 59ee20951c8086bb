import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given

import ccsim
from ccsim import Scheme, schemes
from tests.cases import any_scheme, arrays, random_files

KNOWN = ["***123", "*12**4", "1*3*4*", "23*4**"]


def measured_load(scheme):
    """The payload on the link, in files, with equal channels and no limit."""
    library = ccsim.Library.from_bytes(random_files(*[scheme.descriptors] * scheme.users))
    result = ccsim.simulate(library, ccsim.solve(scheme, [1] * scheme.users))
    assert result.verified
    assert result.duration == pytest.approx(result.load)
    return Fraction(result.payload_bits, 8 * scheme.descriptors)


@pytest.mark.parametrize(("users", "t"), [(k, t) for k in range(1, 8) for t in range(k + 1)])
def test_the_centralized_scheme_is_in_lexicographic_order(users, t):
    scheme, sets = schemes.centralized(users, t), list(itertools.combinations(range(users), t))
    assert scheme.placement.tolist() == [[k in s for k in range(users)] for s in sets]
    assert list(scheme.groups) == [
        tuple((k, sets.index(tuple(other for other in group if other != k))) for k in group)
        for group in itertools.combinations(range(users), t + 1)
    ]
    assert measured_load(scheme) == Fraction(users - t, t + 1)


@given(any_scheme())
def test_every_scheme_passes_the_check_on_a_users_own(scheme):
    assert Scheme(scheme.placement, scheme.groups) == scheme
    assert (scheme.descriptors, scheme.users) == scheme.placement.shape
    assert len(scheme.groups) == scheme.group_count
    assert not scheme.placement.flags.writeable


@pytest.mark.parametrize(
    ("scheme", "descriptors", "share", "load"),
    [
        (schemes.uncoded(5, 2), 10, Fraction(2, 5), 3),
        (schemes.from_pda(KNOWN), 4, Fraction(1, 2), 1),
        (schemes.yan(q=3, m=2), 9, Fraction(1, 3), 2),
        (schemes.yan(q=10, m=2), 100, Fraction(1, 10), 9),
        (schemes.grouped(users=60, t=20, groups=10), 15, Fraction(1, 3), Fraction(40, 3)),
        (schemes.memory_sharing(4, 1.5), 24, Fraction(3, 8), Fraction(13, 12)),
        (schemes.memory_sharing(3, Fraction(1, 3)), 9, Fraction(1, 9), Fraction(7, 3)),
    ],
)
def test_the_load_on_the_link_matches_the_formula(scheme, descriptors, share, load):
    assert scheme.descriptors == descriptors
    assert set(scheme.placement.sum(axis=0).tolist()) == {share * descriptors}
    assert measured_load(scheme) == load


def test_the_decentralized_load_approaches_its_formula():
    formula = (1 / 0.5 - 1) * (1 - 0.5**4)
    loads = [measured_load(schemes.decentralized(4, 0.5, p, rng=1)) for p in (40, 1000, 40_000)]
    assert loads[0] > loads[1] > loads[2] == pytest.approx(formula, rel=0.02)
    assert schemes.decentralized(4, 0.5, 40, rng=1) != schemes.decentralized(4, 0.5, 40, rng=2)


def test_a_scheme_too_large_to_list_still_has_counts():
    scheme = schemes.centralized(100, 50)
    assert (scheme.descriptors, scheme.group_count) == (math.comb(100, 50), math.comb(100, 51))
    for table in ("placement", "groups"):
        with pytest.raises(ValueError, match="listing limit"):
            getattr(scheme, table)
    with pytest.raises(ValueError, match="simpler fraction than t=1.23456789"):
        schemes.memory_sharing(10, 1.23456789)


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ([[(0, 1), (1, 0)]], r"\(0, 2\), but it appears 0 times"),
        ([[(0, 1), (1, 0)], [(0, 2)], [(1, 2)], [(0, 2)]], "appears 2 times"),
        ([[(0, 1), (1, 0)], [(0, 2), (1, 2)]], r"groups\[1\] does not decode"),
        ([[(0, 0)]], "stores descriptor 0"),
    ],
)
def test_a_scheme_that_does_not_decode_is_refused(groups, message):
    with pytest.raises(ValueError, match=message):
        Scheme([[1, 0], [0, 1], [0, 0]], groups)


@given(arrays())
def test_an_array_keeps_its_stars_and_groups(rows):
    scheme = schemes.from_pda(rows)
    assert np.array_equal(scheme.placement, [[cell == "*" for cell in row] for row in rows])
    assert all(rows[p][k] == g for g, group in enumerate(scheme.groups) for k, p in group)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([[1, 1]], r"\(row 0, column 0\) and \(row 0, column 1\).*share a row"),
        ([[1], [1]], "share a column"),
        ([["*", 1], [1, 2]], r"\(row 1, column 1\) must be a star"),
        ([["*", 1], [1]], "2 cells like the first, not 1"),
        ([["*", 1.5], [1, "*"]], "column 1.*not 1.5"),
    ],
)
def test_a_broken_array_names_its_cells(rows, message):
    with pytest.raises(ValueError, match=message):
        schemes.from_pda(rows)


def joined(separator, end="\n"):
    return "".join(separator.join(row) + end for row in KNOWN)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        joined(""),
        joined(" "),
        joined("\t", "\r\n"),
        "# a comment\n\n" + joined(", "),
        "My array;;;;;\nu1;u2;u3;u4;u5;u6\n" + joined(";"),
        "\\begin{pmatrix}\n" + joined(" & ", " \\\\\n").replace("*", "\\ast") + "\\end{pmatrix}",
        "\\begin{tabular}{|c|c|c|c|c|c|}\\hline\n"
        + joined(" & ", " \\\\ \\hline\n").replace("*", "$\\star$")
        + "\\end{tabular}",
    ],
)
def test_an_array_is_read_as_people_write_it(text, encoding, tmp_path):
    (path := tmp_path / "array.txt").write_bytes(text.encode(encoding))
    assert schemes.from_pda(path) == schemes.from_pda(str(path)) == schemes.from_pda(KNOWN)


@pytest.mark.parametrize(
    "inner", [schemes.yan(2, 2), schemes.uncoded(6, 2), schemes.grouped(6, 2, 2)]
)
def test_shared_caches_can_hold_any_scheme(inner):
    caches = [5, 0, 1, 2, 3, 4] * 3
    scheme = schemes.shared_caches(caches, inner)
    assert (scheme.placement == inner.placement[:, caches]).all()
    assert scheme.group_count == 3 * inner.group_count
    assert ccsim.Scheme(scheme.placement, scheme.groups) == scheme
    with pytest.raises(ValueError, match=r"cache_of_user\[1\] must be between 0 and 5"):
        schemes.shared_caches([0, 6], inner)


def test_the_command_line_names_the_scheme_within_shared_caches(cli, folder):
    line = "plan --users 40 --t 10 --scheme shared-caches:20"
    assert "256 descriptors" in cli(f"{line}:yan").stdout
    assert "50 descriptors" in cli(f"{line}:decentralized-cover:50 --seed 1").stdout
    (folder / "a.pda").write_text("* 1\n1 *\n")
    assert "2 descriptors" in cli("plan --users 6 --t 3 --scheme shared-caches:2:pda:a.pda").stdout
    assert "the array is for users=2" in cli(f"{line}:pda:a.pda", code=2).stderr
    assert "--scheme must be one of" in cli(f"{line}:yen", code=2).stderr


@pytest.mark.parametrize("has_groups", [True, False])
def test_a_placement_may_be_a_transposed_array(has_groups):
    scheme = schemes.centralized(9, 2)
    transposed = np.asfortranarray(scheme.placement)
    found = ccsim.Scheme(transposed, scheme.groups if has_groups else None)
    assert found.group_count == scheme.group_count and (found.placement == transposed).all()
