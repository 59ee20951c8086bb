import importlib
import math
import os
import signal
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from fractions import Fraction
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ccsim
from ccsim import collect
from ccsim._studies.fingerprints.fingerprint import fingerprint
from tests.cases import DATA, FIVE
from tests.studies.test_sweep import cluster, wait_until

pytestmark = pytest.mark.usefixtures("folder")
GRID = {
    "size": [1, Fraction(1, 3)],
    "word": ["a,b", "=1+1", "007"],
    "f": {"up": abs, "-x": np.negative},
}


def trial(rng, *, size, word, f):
    return {"draw": rng.random(), "value": f(float(size)), "long": len(word) > 3, "none": None}


def rows(path, **options):
    table = pd.read_csv(path, dtype={"word": str}, **options)
    return table.sort_values(["size", "word", "f", "trial"], ignore_index=True)


def serial(path="a.csv", function=trial, grid=GRID, **options):
    return collect(path, function, grid, workers=1, **{"trials": 3} | options)


def test_rows_have_labels_safe_text_and_shared_draws():
    assert serial().written == 36
    table = rows("a.csv")
    assert list(table)[3:] == [*GRID, "trial", "draw", "value", "long", "none", "fingerprint"]
    assert (set(table.word), set(table.f)) == ({"a,b", "'=1+1", "007"}, {"up", "'-x"})
    assert table.value.tolist() == pytest.approx(np.where(table.f == "up", 1, -1) * table["size"])
    assert (table.long == (table.word == "'=1+1")).all()
    assert table.groupby("trial").draw.nunique().tolist() == [1] * 3 and table.draw.nunique() == 3


@pytest.mark.slow
def test_rows_do_not_depend_on_where_or_in_what_order_they_ran():
    def local(rng, **parameters):
        return trial(rng, **parameters)

    serial(function=local)
    collect("workers.csv", local, GRID, trials=3, workers=2)
    with ThreadPoolExecutor(2) as threads, ProcessPoolExecutor(1, get_context("spawn")) as plain:
        collect("threads.csv", local, GRID, trials=3, executor=threads)
        collect("processes.csv", local, GRID, trials=3, executor=plain)
    with cluster(1) as address:
        collect("dask.csv", local, GRID, trials=3, scheduler=address)
    serial("grown.csv", local, GRID | {"size": 1}, trials=range(1, 2))
    assert serial("grown.csv", local, dict(reversed(GRID.items()))).resumed == 6
    for name in ("workers", "threads", "processes", "dask", "grown"):
        pd.testing.assert_frame_equal(rows(f"{name}.csv"), rows("a.csv"))


def test_a_file_cut_anywhere_resumes_to_the_same_rows():
    serial(trials=1)
    whole = Path("a.csv").read_bytes()
    for length in [*range(0, 200, 7), *range(len(whole) - 40, len(whole), 3)]:
        Path("cut.csv").write_bytes(whole[:length])
        serial("cut.csv", trials=1)
        assert rows("cut.csv").equals(rows("a.csv")), length


def test_a_file_saved_by_a_spreadsheet_resumes():
    serial()
    table = pd.read_csv("a.csv").replace({"007": "7", "'-x": "-x"})
    table.to_csv("a.csv", sep=";", decimal=",", float_format="%.10g")
    assert serial(trials=4).written == 12
    assert len(rows("a.csv", sep=";", decimal=",")) == 48


def test_the_frozen_file_resumes():
    Path("a.csv").write_bytes((DATA / "v2" / "collect.csv").read_bytes())
    assert serial(trials=2, resume_changed=True).resumed == 12
    assert rows("a.csv").groupby("trial").draw.nunique().tolist() == [1, 1]
    serial("b.csv", trials=2)
    assert rows("b.csv").draw.equals(rows("a.csv").draw)


def test_a_metric_that_comes_late_gets_a_column():
    serial(function=lambda rng, n: {"a": 1} | ({"=b": math.inf} if n else {}), grid={"n": [0, 1]})
    table = pd.read_csv("a.csv")
    assert table["'=b"].fillna(0).tolist() == [0] * 3 + [math.inf] * 3 and table.a.sum() == 6


@pytest.mark.parametrize(
    ("answer", "message"),
    [(5, "dict of named"), ({"a": [1]}, "number for 'a'"), ({"n": 1}, "no other column")],
)
def test_a_bad_answer_gets_no_row(answer, message):
    with pytest.warns(UserWarning, match=f"3 rows are missing.*n=1, trial 0.*{message}"):
        assert serial(function=lambda rng, n: answer, grid={"n": 1}).written == 0


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({"size": 1}, "missing a required.*'word'"),
        (GRID | {"other": 1}, "unexpected keyword"),
        (GRID | {"trial": 1}, "other than"),
        (GRID | {"f": [abs]}, "label: object"),
        (GRID | {"size": [1, "1"]}, "differ in a CSV"),
        (GRID | {"size": [math.nan]}, "must hold numbers"),
        (GRID | {"size": range(999), "word": range(999)}, "at most 100,000 points"),
    ],
)
def test_a_bad_grid_is_refused_before_any_file_is_made(grid, message):
    with pytest.raises(ValueError, match=message):
        serial(grid=grid)
    assert not os.listdir()


def test_another_grids_file_is_refused():
    def anything(rng, **parameters):
        return {"x": 1}

    serial(function=anything, grid={"a": [1, 2], "b": 1})
    for grid, message in (
        ({"a": 1, "b": 1}, "lacks a=2 b=1"),
        ({"a": [1, 2]}, "lacks b"),
        ({"a": [1, 2], "b": 1, "c": 1}, "new axis needs a new file"),
    ):
        with pytest.raises(ValueError, match=message):
            serial(function=anything, grid=grid)


SOURCE = """
import functools, numpy as np
LIMIT = 1
TABLE = {"a": np.array([1, 2]), "b": {"x", "y", "z"}}
def helper(x):
    return x + 2
class Model:
    gain = 3
    def __init__(self):
        self.offset = 4
    @property
    def twice(self):
        return 5
MODEL = Model()
@functools.cache
def cached():
    return 6
def make(captured):
    def trial(rng, default=7, *, keyword=8):
        return {"x": helper(LIMIT) + captured + MODEL.twice + cached() + len([9 for _ in TABLE])}
    return functools.partial(trial, keyword=10)
trial = make(11)
"""


def defined(source):
    """As a notebook's cell would define it."""
    names = {"__name__": "__main__"}
    exec(source, names)
    return names["trial"]


@pytest.mark.parametrize(
    "old",
    [
        "LIMIT = 1",
        "[1, 2",
        "x + 2",
        "gain = 3",
        "= 4",
        "return 5",
        "return 6",
        "=7",
        "[9",
        "=10",
        "(11",
    ],
)
def test_a_change_of_code_defaults_or_captured_values_is_refused(old):
    serial(function=defined(SOURCE), grid=None)
    assert serial(function=defined("# A comment.\n\n" + SOURCE), grid=None).resumed == 3
    changed, before = defined(SOURCE.replace(old, old + "0")), Path("a.csv").read_bytes()
    with pytest.raises(ValueError, match="line 2.*has changed.*resume_changed=True"):
        serial(function=changed, grid=None, trials=4)
    assert Path("a.csv").read_bytes() == before
    assert serial(function=changed, grid=None, trials=4, resume_changed=True).written == 1


def test_a_changed_labelled_object_is_refused_and_rows_without_a_fingerprint_resume():
    serial()
    changed = GRID | {"f": {"up": np.square, "-x": np.negative}}
    with pytest.raises(ValueError, match="f=up.*has changed"):
        serial(grid=changed)
    pd.read_csv("a.csv", dtype=str).drop(columns="fingerprint").to_csv("a.csv", index=False)
    assert serial(grid=changed, trials=4).resumed == 36


def test_a_change_in_a_module_of_ones_own_is_seen(monkeypatch):
    monkeypatch.syspath_prepend(".")
    prints = set()
    for body in ("1", "1 + x"):
        Path("my_tools.py").write_text(f"def f(x): return {body}")
        monkeypatch.delitem(sys.modules, "my_tools", raising=False)
        importlib.invalidate_caches()
        prints.add(fingerprint(defined("import my_tools\ndef trial(): return my_tools.f(1)")))
    assert len(prints) == 2


def test_using_ccsims_values_does_not_change_their_fingerprint():
    library, scheme = ccsim.Library.synthetic(2, frames=1), ccsim.schemes.centralized(5, 2)
    schedule = ccsim.solve(scheme, [1] * 5)
    before = fingerprint(library, scheme, schedule)
    assert ccsim.simulate(library, schedule).verified and schedule.proved_optimal
    assert (
        fingerprint(library, scheme, schedule) == before != fingerprint(library, FIVE.t, schedule)
    )


@pytest.mark.skipif(os.name != "posix", reason="kills a process")
@pytest.mark.slow
def test_a_bare_script_resumes_after_a_kill():
    call = "ccsim.collect('a.csv', trial, trials=int(sys.argv[1]), workers=2)"
    Path("script.py").write_text(f"{SOURCE}\nimport ccsim, sys\n{call}")
    process = subprocess.Popen([sys.executable, "script.py", "9999999"], stderr=subprocess.PIPE)
    try:
        wait_until(lambda: Path("a.csv").exists() and Path("a.csv").stat().st_size > 20_000)
    finally:
        process.send_signal(signal.SIGKILL)
    process.communicate(timeout=30)
    count = len(Path("a.csv").read_text().splitlines()) + 8000
    subprocess.run([sys.executable, "script.py", str(count)], check=True, timeout=60)
    assert sorted(pd.read_csv("a.csv").trial) == list(range(count))


SCRIPT = """
import ccsim, functools, sys
import package.inner, outer, colorsys
class Scaled:
    def __init__(self, function, by):
        functools.update_wrapper(self, function)
        self.by = by
    def __call__(self):
        return self.__wrapped__() * self.by
@functools.partial(Scaled, by=11)
def decorated():
    return 1
def plain():
    return plain.gain
plain.gain = 12
package.inner.SET_HERE = 13
def trial(rng):
    from package import late
    total = package.inner.f() + outer.deep.f() + getattr(colorsys, "f")() + late.f()
    return {"x": total + decorated() + plain() + package.inner.SET_HERE}
"""
MODULES = {
    "package/__init__.py": "",
    "package/inner.py": "def f(): return 14",
    "package/late.py": "from . import later\nf = later.f",
    "package/later.py": "def f(): return 15",
    "outer.py": "import deep",
    "deep.py": "def f(): return 16",
    "colorsys.py": "def f(): return 17",
}


@pytest.mark.parametrize("old", ["11", "12", "13", "14", "15", "16", "17", "comment"])
def test_a_change_anywhere_in_ones_own_modules_is_refused(old, monkeypatch):
    def run(change, trials):
        for name, text in MODULES.items():
            Path(name).write_text(change(f"{text}\n# comment"))
            module = name.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
            monkeypatch.setitem(sys.modules, module, None)
            del sys.modules[module]
        importlib.invalidate_caches()
        return serial(function=defined(change(SCRIPT)), grid=None, trials=trials)

    Path("package").mkdir()
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    assert run(str, 1).written == run(str, 2).resumed == 1
    if old == "comment":
        assert run(lambda text: text.replace(old, "remark"), 3).resumed == 2
    else:
        with pytest.raises(ValueError, match="has changed"):
            run(lambda text: text.replace(old, "99"), 3)


def test_stored_fingerprints_stay_as_they_are():
    assert fingerprint([1, "a", {2.5}], abs).first == "f35541478028988bf"
    library = ccsim.Library.from_bytes([b"ab", b"cd"])
    values = FIVE, ccsim.schemes.yan(2, 2), library, ccsim.solve(FIVE, [1] * 5), ccsim.Link([1])
    assert (
        fingerprint(*values, ccsim.channels.Trace([[1]]), ccsim.solve).text == "v2-75bdd26059598239"
    )


@pytest.mark.parametrize("uses", ["5", "ccsim.schemes.centralized(5, 2)"])
def test_rows_with_a_fingerprint_of_the_first_kind_are_checked_if_they_can_be(uses, recwarn):
    function = defined(f"import ccsim\nX = {uses}\ndef trial(rng): return {{'x': hash(X) % 2}}")
    serial(function=function, grid=None)
    table = pd.read_csv("a.csv")
    first = fingerprint(fingerprint(function).first, {}).first
    table.assign(fingerprint=first).to_csv("a.csv")
    assert serial(function=function, grid=None).resumed == 3 and not recwarn
    table.assign(fingerprint="f0123456789abcdef").to_csv("a.csv")
    if uses == "5":
        with pytest.raises(ValueError, match="has changed"):
            serial(function=function, grid=None)
    else:
        with pytest.warns(UserWarning, match="cannot be seen"):
            assert serial(function=function, grid=None).resumed == 3


def any_trial(rng, **parameters):
    return {"a;b;c;d;e;f;g;h": 1}


def test_values_that_look_alike_stay_apart():
    serial(function=any_trial, grid={"unit": ["mW"]})
    with pytest.raises(ValueError, match="lacks unit=mW"):
        serial(function=any_trial, grid={"unit": ["MW"]})
    assert serial(function=any_trial, grid={"unit": ["mW", "MW"]}).written == 3
    grid = {"size": [1000, "1e3", "1000.0", 0.5, "0.50", True, "true"]}
    assert (
        serial("b.csv", any_trial, grid).written == serial("b.csv", any_trial, grid).resumed == 21
    )
    assert len(pd.read_csv("b.csv")) == 21


def test_metrics_that_would_share_a_column_are_refused():
    with pytest.warns(UserWarning, match="differ in a CSV file, not 'a' and ' a'"):
        assert serial(function=lambda rng: {"a": 1, " a": 2}, grid=None).missing == 3


def test_workers_get_one_thread_from_every_library():
    def threads(rng):
        return {name: int(os.environ[f"{name}_NUM_THREADS"]) for name in ("MKL", "OMP", "OPENBLAS")}

    collect("a.csv", threads, trials=1, workers=2)
    assert pd.read_csv("a.csv")[["MKL", "OMP", "OPENBLAS"]].values.tolist() == [[1, 1, 1]]


def test_a_dask_client_is_an_executor():
    from distributed import Client

    with Client(processes=False, n_workers=1, dashboard_address=None, set_as_default=False) as dask:
        assert collect("a.csv", any_trial, trials=5, executor=dask).written == 5
        assert dask.status == "running"
