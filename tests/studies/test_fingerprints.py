"""A fingerprint sees an edit however deep it lies, and says so where it cannot see."""

import importlib
import runpy
import tempfile
import warnings
from pathlib import Path

import pytest

import ccsim
from ccsim._studies.fingerprints.fingerprint import fingerprint

FOUR = ccsim.schemes.centralized(4, 1)


def nested_calls(depth, answer):
    """A script whose trial calls so many functions, one from another."""
    calls = "".join(f"def f{n}(): return f{n + 1}()\n" for n in range(depth))
    last = f"def f{depth}(): return {answer}\ndef trial(rng, x): return {{'y': f0()}}"
    with tempfile.TemporaryDirectory() as folder:
        (script := Path(folder, "script.py")).write_text(calls + last)
        return runpy.run_path(str(script), run_name="__main__")["trial"]


@pytest.mark.parametrize("depth", [3, 18, 19, 20, 500])
def test_an_edit_is_seen_at_any_depth(depth, folder):
    options = {"grid": {"x": [1]}, "trials": 1, "workers": 1}
    assert fingerprint(nested_calls(depth, 1)) == fingerprint(nested_calls(depth, 1))
    ccsim.collect("a.csv", nested_calls(depth, 1), **options)
    assert ccsim.collect("a.csv", nested_calls(depth, 1), **options).resumed == 1
    with pytest.raises(ValueError, match="resume_changed"):
        ccsim.collect("a.csv", nested_calls(depth, 2), **options)


def test_the_second_version_stays_where_it_saw_everything():
    shallow, deep = fingerprint(nested_calls(3, 1)), fingerprint(nested_calls(30, 1))
    assert shallow.text == shallow.second and shallow.text.startswith("v2-")
    assert deep.text.startswith("v3-") and deep.agrees_with(deep.second) is None
    assert deep.agrees_with(shallow.second) is False


def test_what_a_plan_takes_users_to_hold_counts():
    def plans(index):
        held = FOUR.placement.copy()
        held[index, 0] = True
        by_hand = ccsim.Plan.from_codewords(FOUR, [1] * 4, None, [([(0, 1), (0, 2)], 1)], held=held)
        return by_hand, ccsim.solve(FOUR, [1] * 4, 0, held=held)

    for one, other in zip(plans(1), plans(2), strict=True):
        assert fingerprint(one).text != fingerprint(other).text


def test_a_plans_beams_count():
    plans = [ccsim.planners.multicast(FOUR, [[1, sign]] * 4) for sign in (1, -1)]
    assert fingerprint(plans[0]).text != fingerprint(plans[1]).text


@pytest.mark.slow
def test_it_says_where_it_gives_up():
    class Endless:
        def __reduce_ex__(self, protocol):
            return Endless, (Endless(),)

    def by_name():
        return importlib.import_module("helpers")

    for value, words in (
        ((n for n in ()), "a generator"),
        (by_name, "imports by name"),
        (lambda: globals()["helper"](), "looks up by name"),
        (Endless(), "nested very deeply"),
    ):
        with pytest.warns(UserWarning, match=f"cannot see into .*{words}"):
            fingerprint(value)
    with warnings.catch_warnings(action="error"):
        fingerprint([], {}, (), FOUR, ccsim.LossyLink([1], 0.1), nested_calls(40, 1))
