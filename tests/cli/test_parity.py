"""Python and the command line can do the same things."""

import json
import pickle
from fractions import Fraction
from pathlib import Path

import pytest

import ccsim
from ccsim import Library, schemes, simulate, solve
from ccsim.channels import Trace
from tests.cases import EXAMPLE, FIVE, example

PLAN = "plan --t 2 --capacities 1/10,1/20,1/30,1/40,1/50 --time-limit 10"


def test_a_limit_may_be_a_share_of_full_delivery():
    assert ccsim.solve(FIVE, EXAMPLE).duration == 45
    assert solve(FIVE, EXAMPLE, "40%") == solve(FIVE, EXAMPLE, 18)
    assert ccsim.qoe_bounds(FIVE, EXAMPLE, "40%") == ccsim.qoe_bounds(FIVE, EXAMPLE, 18)


def test_one_value_stands_for_all_users(cli):
    assert json.loads(cli(f"{PLAN} --weights 2 --json").stdout)["objective"] == 20
    assert solve(FIVE, EXAMPLE, 10, weights=2).objective == 20
    assert solve(FIVE, EXAMPLE, 10, floors=1) == solve(FIVE, EXAMPLE, 10, floors=[1] * 5)
    assert json.loads(cli("run --t 1 --users 3 --demands 2 --json").stdout)["demands"] == [2] * 3


def test_schemes_have_a_name_and_t():
    made = FIVE, schemes.yan(3, 2), schemes.memory_sharing(4, 1.5), ccsim.Scheme([[0]], [[(0, 0)]])
    assert [(scheme.name, scheme.t) for scheme in made] == [
        ("centralized", 2), ("yan", 3), ("memory-sharing", Fraction(3, 2)), ("custom", 0),
    ]  # fmt: skip
    assert schemes.centralized(1000, 400).t == 400


def test_run_sends_a_saved_schedule(cli):
    planned = json.loads(cli(f"{PLAN} --solver max-min --out s.json --json").stdout)
    run = json.loads(cli("run --schedule s.json --frames 1 --json").stdout)
    assert run["verified"] and run.items() >= {k: planned[k] for k in planned if k in run}.items()
    weaker = cli("run --schedule s.json --frames 1 --capacities 1,1,1,1,0 --json", code=1)
    assert json.loads(weaker.stdout)["lost_per_user"] == [0, 0, 0, 0, 1]
    for flag in ("--t 2", "--solver optimal", "--time-limit inf", "--users 4", "--bandwidth 1"):
        assert flag.split()[0] in cli(f"run --schedule s.json {flag}", code=2).stderr


def test_python_writes_the_command_lines_report(cli):
    Path("<b>.bin").write_bytes(bytes(range(50)))
    cli(f"{PLAN.replace('plan', 'run')} --out out <b>.bin")
    library = Library.from_files(["<b>.bin"])
    assert ccsim.report("a.html", library, solve(FIVE, EXAMPLE, 10), names=["<b>.bin"]).verified
    assert Path("a.html").read_text() == Path("out/report.html").read_text()


@pytest.mark.parametrize(
    "make",
    [
        lambda n: simulate(*example(10 + 5 * n)),
        lambda n: simulate(Library.synthetic(2, frames=1, rng=n), example()[1]),
        lambda n: Trace([[1, 0.0 if n else 2]], names=["a", "b"]),
        lambda n: Trace([[1, 2]], "bit/s" if n else "files/s"),
        lambda n: ccsim.stream(example()[0], FIVE, [[1 + n] * 5]),
        lambda n: ccsim.frontier(FIVE, [1 + n] * 5),
    ],
)
def test_equal_values_are_equal_and_hash_alike(make):
    first, copy = make(0), pickle.loads(pickle.dumps(make(0)))
    assert first == copy != make(1)
    assert len({first, copy, make(1)}) == 2


@pytest.mark.parametrize(
    "name", ["Cache", "Clip", "Library", "Packet", "Plan", "Result", "Schedule", "StreamResult"]
)
def test_a_value_that_ccsim_makes_says_how_to_get_one(name):
    with pytest.raises(ValueError, match=f"a {name} (from|with)"):
        getattr(ccsim, name)()
