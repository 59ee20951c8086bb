import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path

import pandas as pd
import pytest

import ccsim
from ccsim import sweep
from ccsim._delivery.decoder import Decoder
from ccsim._studies import workers
from tests.cases import hear_ctrl_c

GRID = {
    "users": [4, 5],
    "t": 1,
    "time_limit": ["40%", 2],
    "solver": ["optimal", "sdt"],
    "trials": 4,
}
KEYS = ["scheme", "users", "t", "snr_db", "time_limit", "solver", "trial"]
pytestmark = pytest.mark.usefixtures("folder")


def rows(path):
    table = pd.read_csv(path).drop(columns="solve_seconds")
    return table.sort_values(KEYS, ignore_index=True)


def serial(path="serial.csv", **changes):
    sweep(path, workers=1, **GRID | changes)
    return rows(path)


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_rows_are_tidy_verified_and_paired():
    table = serial()
    assert len(table) == 32
    assert table.verified.all() and set(table["mode"]) == {"bytes"}
    assert set(table.ccsim_version) == {ccsim.__version__}
    assert (table.duration <= table.time_limit * (1 + 1e-9)).all()
    assert (table.groupby(["users", "trial"]).full_duration.nunique() == 1).all()
    assert table.full_duration.nunique() == 8
    shares = table.dropna(subset="time_share")
    assert shares.time_limit.tolist() == pytest.approx((0.4 * shares.full_duration).tolist())
    planned = serial("plan.csv", plan_only=True)
    assert planned.verified.isna().all() and set(planned["mode"]) == {"plan"}
    assert planned.qoe_by_rank.equals(table.qoe_by_rank)
    assert not serial("other.csv", rng=1).qoe.equals(table.qoe)


def test_results_do_not_depend_on_workers_order_or_the_rest_of_the_grid():
    expected = serial()
    sweep("two.csv", workers=2, **GRID)
    with ThreadPoolExecutor(3) as executor:
        sweep("threads.csv", executor=executor, **GRID | {"users": [5, 4]})
    serial("grown.csv", users=5, trials=2, solver="sdt")
    done = sweep("grown.csv", workers=1, **GRID)
    assert (done.resumed, done.written, done.missing) == (4, 28, 0)
    for path in ("two.csv", "threads.csv", "grown.csv"):
        pd.testing.assert_frame_equal(rows(path), expected)
    alone = serial("alone.csv", users=5, time_limit="40%", solver="sdt", trials=range(3, 4))
    assert len(alone.merge(expected)) == len(alone) == 1


def test_every_kind_of_scheme_sweeps():
    Path("array.txt").write_text("* 1\n1 *\n")
    names = ["uncoded", "yan", "grouped:2", "decentralized:20", "pda:array.txt"]
    options = {"scheme": [*names, ccsim.schemes.yan(2, 2)], "users": 4, "t": 2, "trials": 1}
    options["share_of"] = "centralized"
    table = serial(**options)
    assert table.verified.all() and table.scheme.nunique() == 6
    assert sweep("serial.csv", workers=1, **GRID | options).written == 0


def test_a_file_cut_anywhere_resumes_to_the_same_rows():
    expected, whole = serial(trials=1), Path("serial.csv").read_bytes()
    for length in [0, 9, *range(whole.index(b"\n"), len(whole), 97), len(whole) - 1]:
        Path("cut.csv").write_bytes(whole[:length])
        pd.testing.assert_frame_equal(serial("cut.csv", trials=1), expected)


@pytest.mark.parametrize(
    "change", [{"rng": 1}, {"plan_only": True}, {"normalize": True}, {"users": 6}, {"snr_db": 3}]
)
def test_another_experiments_file_is_refused_untouched(change):
    serial(trials=1)
    Path("serial.csv").write_bytes(before := Path("serial.csv").read_bytes() + b"1,torn")
    with pytest.raises(ValueError, match="line 2.*different experiment"):
        serial(**change)
    assert Path("serial.csv").read_bytes() == before


@pytest.mark.parametrize("text", ["a,b\n1,2\n", "notes"])
def test_any_other_file_is_refused_untouched(text):
    Path("serial.csv").write_text(text)
    with pytest.raises(ValueError, match="not a sweep's results file"):
        serial()
    assert Path("serial.csv").read_text() == text


def test_a_failed_trial_is_reported_and_tried_again():
    def fussy(problem):
        return [0] * (len(problem.times) if Path("fixed").exists() else 1)

    with pytest.warns(UserWarning, match="16 rows are missing.*custom:fussy, trial 0"):
        done = sweep("a.csv", workers=1, **GRID | {"solver": ["sdt", fussy]})
    assert (done.written, done.missing, len(done.failures)) == (16, 16, 16)
    Path("fixed").touch()
    assert sweep("a.csv", workers=1, **GRID | {"solver": ["sdt", fussy]}).written == 16


def test_a_row_that_does_not_verify_fails_the_command(cli, monkeypatch):
    monkeypatch.setattr(Decoder, "decode", lambda *given: None)
    done = cli("sweep --users 3 --t 1 --trials 2 --workers 1 --out a.csv", code=1)
    assert "2 rows of a.csv did not verify" in done.stderr
    assert rows("a.csv").qoe.tolist() == [0, 0]


def test_a_dead_worker_is_reported():
    with pytest.warns(UserWarning, match="the workers stopped"):
        done = sweep("a.csv", workers=2, **GRID | {"solver": lambda problem: os._exit(1)})
    assert (done.written, done.missing) == (0, 16)


def test_work_in_flight_is_bounded():
    class Counting(ThreadPoolExecutor):
        def submit(self, *given):
            futures.append(super().submit(*given))
            waiting.append(sum(not future.done() for future in futures))
            return futures[-1]

    futures, waiting = [], []
    with Counting(2) as executor:
        sweep("a.csv", executor=executor, **GRID | {"snr_db": range(8), "plan_only": True})
    assert len(futures) > 20 and max(waiting) <= 5


@pytest.mark.skipif(os.name != "posix", reason="uses process groups")
@pytest.mark.parametrize(("stop", "code"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
@pytest.mark.slow
def test_a_stopped_command_resumes_with_nothing_lost_or_doubled(stop, code, cli):
    line = "sweep --users 4 --t 1 --time-limit 40% --plan-only --workers 2 --out a.csv --trials"
    command = [sys.executable, "-m", "ccsim", *line.split(), "1000000"]
    process = subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, start_new_session=True, preexec_fn=hear_ctrl_c
    )
    try:
        wait_until(lambda: Path("a.csv").exists() and Path("a.csv").stat().st_size > 100_000)
        assert "another sweep" in cli(line, 5, code=2).stderr
    finally:
        (os.killpg if stop == signal.SIGINT else os.kill)(process.pid, stop)
    # The pipe closes only when the workers have ended too.
    assert "Traceback" not in process.communicate(timeout=30)[1]
    assert process.returncode == code
    count = len(Path("a.csv").read_text().splitlines()) + 3000
    cli(line, count)
    assert sorted(pd.read_csv("a.csv").trial) == list(range(count))


def test_a_script_needs_no_main_guard():
    Path("script.py").write_text(
        "import ccsim\nprint(ccsim.sweep('a.csv', users=3, t=1, trials=9, workers=2).written)"
    )
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True, timeout=60)
    assert done.stdout == "9\n"


@contextmanager
def cluster(count):
    from distributed import LocalCluster

    quiet = {"dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with LocalCluster(n_workers=count, threads_per_worker=1, host="127.0.0.1", **quiet) as local:
        yield local.scheduler_address


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_rows(cli):
    with cluster(2) as address:
        line = "sweep --users 4,5 --t 1 --time-limit 40%,2 --solver optimal,sdt --trials 4"
        cli(f"{line} --out dask.csv --scheduler {address}")
    pd.testing.assert_frame_equal(rows("dask.csv"), serial())


@pytest.mark.slow
def test_a_cluster_without_workers_or_scheduler_does_not_hang(monkeypatch):
    monkeypatch.setattr(workers, "IDLE_SECONDS", 1)
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 2)
    with cluster(0) as address, pytest.warns(UserWarning, match="no workers"):
        assert sweep("a.csv", scheduler=address, **GRID).missing == 32
    with pytest.raises(ValueError, match="cannot reach the scheduler"):
        sweep("a.csv", scheduler=address, **GRID)


def test_reading_the_file_during_a_sweep_lets_no_second_one_in():
    def intrude(done, total):
        Path("serial.csv").read_text()
        with ThreadPoolExecutor(1) as thread, pytest.raises(ValueError, match="another sweep"):
            thread.submit(serial).result()
        if done == total:
            line = "-m ccsim sweep --users 4 --t 1 --out serial.csv"
            other = subprocess.run([sys.executable, *line.split()], capture_output=True, text=True)
            assert "another sweep" in other.stderr

    assert len(serial(progress=intrude)) == 32
    assert os.listdir() == ["serial.csv"]


def replace(path, data):
    Path("new").write_bytes(data)
    Path("new").replace(path)


@pytest.mark.parametrize("change", [replace, Path.write_bytes, lambda path, data: path.unlink()])
@pytest.mark.parametrize("when", [1, 32])
def test_a_file_changed_during_a_sweep_still_gets_every_row_once(change, when):
    path, changes = Path("a.csv"), []

    def edit(done, total):
        if done >= when and not changes:
            changes.append(change(path, b"".join(path.read_bytes().splitlines(True)[:2])))

    with pytest.warns(UserWarning, match="a.csv was changed"):
        done = sweep(path, workers=1, progress=edit, **GRID)
    assert (done.written, done.missing) == (32, 0)
    pd.testing.assert_frame_equal(rows(path), serial())


@pytest.mark.parametrize(
    "saving",
    [
        {},
        {"index": False, "quoting": 1},
        {"index": False, "sep": ";", "decimal": ",", "lineterminator": "\r\n"},
        {"index": False, "float_format": "%.15g", "encoding": "utf-8-sig"},
        {"index": False, "float_format": "%.9g", "sep": "\t", "encoding": "utf-16"},
    ],
)
def test_a_file_saved_again_resumes_in_its_own_dialect(saving):
    grid = {"time_limit": [1 / 3, "40%"], "snr_db": 10 / 3, "t": [1, Fraction(4, 3)]}
    table = serial("a.csv", trials=1, **grid).astype({"users": float})
    table.assign(solve_seconds=1, note="mine").to_csv("a.csv", **saving)
    done = sweep("a.csv", workers=1, **GRID | grid | {"trials": 2})
    assert (done.resumed, done.written) == (16, 16)
    reading = {key: saving[key] for key in ("sep", "decimal", "encoding") if key in saving}
    again, expected = pd.read_csv("a.csv", **reading), serial(trials=2, **grid)
    assert again.note.count() == 16
    assert sorted(again.duration) == pytest.approx(sorted(expected.duration))
    curves = ccsim.plots.metric("a.csv", "delivered_share", x="t", out="a.svg").containers
    assert [len(curve[0].get_xdata()) for curve in curves] == [2] * 8


def test_a_whole_last_row_without_a_line_end_is_kept():
    serial(trials=1)
    Path("serial.csv").write_text(Path("serial.csv").read_text().strip())
    assert sweep("serial.csv", workers=1, **GRID).resumed == 8
    assert len(rows("serial.csv")) == 32


def test_a_bad_cell_is_named():
    serial(trials=1).assign(users=4.5, solve_seconds=1).to_csv("a.csv")
    with pytest.raises(ValueError, match="a.csv, line 2: users must be a whole number, not '4.5'"):
        ccsim.plots.qoe("a.csv")
