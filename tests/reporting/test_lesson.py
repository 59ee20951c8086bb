"""Caches, codewords and cancelling, by file."""

import re

from hypothesis import given
from hypothesis import strategies as st

from ccsim import planners, schemes, solve
from ccsim._reporting.text.notation import codeword_lines, lesson_lines

TERM = "[A-Z]+[₀-₉]+"


def test_the_two_user_example():
    assert lesson_lines(solve(schemes.centralized(2, 1), [1, 1]), [0, 1], 2)[1:] == [
        "Caches:",
        "  user 0 wants A and stores A₁ B₁",
        "  user 1 wants B and stores A₂ B₂",
        "Codewords:",
        "  #1 = A₂ ⊕ B₁",
        "How each user gets one of its descriptors:",
        "  user 0 cancels B₁ with its cache: #1 ⊕ B₁ = A₂",
        "  user 1 cancels A₂ with its cache: #1 ⊕ A₂ = B₁",
    ]


@given(
    st.integers(0, 3),
    st.lists(st.tuples(st.integers(0, 2), st.integers(1, 3)), min_size=4, max_size=4),
    st.sampled_from(["50%", "100%"]),
    st.sampled_from([None, 1, 2]),
)
def test_every_printed_derivation_is_true(t, users, limit, cached):
    demands, capacities = zip(*users, strict=True)
    scheme = schemes.most_popular(4, t, cached) if cached else schemes.centralized(4, t)
    plan = planners.shared_demands(scheme, capacities, demands, limit)
    lines = lesson_lines(plan, demands, 3)
    sent = dict(re.findall(r"^  (#\d+) = (.*)", "\n".join(lines), re.M))
    for user, (cache, line) in enumerate(zip(lines[2:6], lines[-4:], strict=True)):
        assert ("=" in line) == (plan.qoe_per_user[user] > 0)
        if "=" in line:
            parts, result = line.split(": ")[1].split(" = ")
            total = set()
            for part in parts.split(" ⊕ "):
                assert part in sent or part in re.findall(TERM, cache)
                total ^= set(re.findall(TERM, sent.get(part, part)))
            assert total == {result}
            assert result[0] == "ABC"[demands[user]]


def test_a_codeword_that_was_left_out_is_derived():
    plan = planners.shared_demands(schemes.centralized(3, 1), [1] * 3, [0] * 3)
    assert any("XORs 2 codewords" in line for line in lesson_lines(plan, [0] * 3, 1))


def test_a_large_library_is_summed_up():
    lines = lesson_lines(solve(schemes.centralized(2, 1), [1, 1]), [26, 1], 28)
    assert lines[2] == "  user 0 wants AA and stores A₁, and the same of each file up to AB"


def test_a_list_too_long_to_show_says_so():
    schedule = solve(schemes.centralized(8, 3), [1] * 8)
    for lines in codeword_lines(schedule), lesson_lines(schedule, range(8), 8):
        assert len(lines) == 1
        assert "70 codewords for 8 users is too long to show" in lines[0]
