"""A channel that changes within a delivery, in `stream`, `sweep` and `run`."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import ccsim
from ccsim import Delivery, Library, channels, schemes
from ccsim.planners import Opportunistic
from tests.cases import random_files

pytestmark = pytest.mark.usefixtures("folder")
LIBRARY = Library.from_bytes(random_files(*[1280] * 4))
SCHEME = schemes.refined(schemes.centralized(4, 1), 64)
TRACE, FORECAST = (channels.fading(4, n, [20, 13, 7, 0], correlation=0, rng=n) for n in (30, 128))
FLAGS = "--t 1 --snr-db 20,13,7,0 --scheme refined:64 --frames 1 --scale 0.25 --time-limit 0.6"


@pytest.mark.parametrize(
    "planner", [None, "regrouped", Opportunistic(FORECAST), lambda now: ccsim.solve(now)]
)
def test_each_segment_is_a_run_over_its_rows(planner):
    result = ccsim.stream(LIBRARY, SCHEME, TRACE, intervals=10, time_limit=0.6, planner=planner)
    segments = TRACE.rates.reshape(3, 10, 4)
    each = [Delivery(LIBRARY, SCHEME, time_limit=0.6, trace=rows).run(planner) for rows in segments]
    assert result.verified and result.delivered.tolist() == [list(r.qoe_per_user) for r in each]
    assert result.capacities == pytest.approx(segments.mean(axis=1))
    assert (result.capacities_by_interval == TRACE.rates).all()


def test_a_share_is_of_the_time_at_the_mean_capacities():
    result = ccsim.stream(LIBRARY, SCHEME, TRACE, intervals=30, time_limit="80%")
    assert result.time_limit == ccsim.solve(SCHEME, TRACE.rates.mean(axis=0), "80%").time_limit


def test_a_planner_sees_its_segment_its_estimate_and_no_later_row():
    seen = []

    def planner(now):
        seen.append((now.segment, len(now.history), now.capacities, len(now._moment.past)))
        return ccsim.solve(now, time_limit=0)

    ccsim.stream(LIBRARY, SCHEME, TRACE, intervals=10, planner=planner, delay=1, margin=0.5)
    segments, histories, capacities, known = zip(*seen, strict=True)
    assert list(segments) == list(histories) == [n // 10 for n in range(30)]
    assert np.array(capacities[10:]) == pytest.approx(TRACE.rates[:20] / 2)
    assert list(known) == list(range(1, 31))


def test_floors_are_for_the_whole_segment():
    options = {"intervals": 10, "time_limit": 0.6}
    plain = ccsim.stream(LIBRARY, SCHEME, [[6, 5, 4, 1]] * 10, **options)
    floored = ccsim.stream(LIBRARY, SCHEME, [[6, 5, 4, 1]] * 10, floors=[0, 0, 0, 100], **options)
    assert plain.delivered[0, 3] < 100 <= floored.delivered[0, 3]
    with pytest.warns(UserWarning, match="floors were not met in 1 of 1"):
        ccsim.stream(LIBRARY, SCHEME, [[6, 5, 4, 0.1]] * 10, floors=60, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"intervals": 7}, "last 2 rows fill no segment"),
        ({"planner": "opportunistic"}, "gains nothing without intervals"),
        ({"intervals": 30, "time_limit": 0.01}, "too long for these intervals"),
    ],
)
def test_what_would_mislead_gets_a_warning(options, message):
    with pytest.warns(UserWarning, match=message):
        ccsim.stream(LIBRARY, SCHEME, TRACE, **options)


def test_a_sweep_with_one_interval_is_as_without_and_more_give_diversity():
    grid = {
        "scheme": SCHEME,
        "snr_db": [[20, 13, 7, 0]],
        "time_limit": 0.6,
        "trials": 4,
        "workers": 1,
    }
    ccsim.sweep("a.csv", **grid)
    ccsim.sweep("b.csv", **grid, intervals=[1, 12], planner=["time-sharing", "opportunistic"])
    ccsim.sweep("c.csv", **grid, intervals=12, plan_only=True)
    before, table, planned = (pd.read_csv(f"{name}.csv") for name in "abc")
    qoe = table.pivot(index="trial", columns=["planner", "intervals"], values="qoe")
    assert table.verified.all() and planned.verified.isna().all()
    assert (
        qoe["time-sharing", 1].tolist() == qoe["opportunistic", 1].tolist() == before.qoe.tolist()
    )
    assert qoe["time-sharing", 12].tolist() == planned.qoe.tolist()
    assert qoe["opportunistic", 12].sum() > qoe["time-sharing", 12].sum()
    with pytest.raises(ValueError, match="intervals must come with a time_limit"):
        ccsim.sweep("d.csv", users=4, t=1, intervals=3)


def test_run_draws_a_row_for_each_interval(cli, folder):
    myopic, priced = (
        json.loads(cli(f"run {FLAGS} --intervals 12 --json --out {name} --planner {name}").stdout)
        for name in ("time-sharing", "opportunistic")
    )
    assert priced["verified"] and priced["qoe"] == priced["objective"] > myopic["qoe"]
    assert "in 12 rounds" in (folder / "opportunistic" / "report.html").read_text()
    assert cli(f"run {FLAGS} --intervals 1").stdout == cli(f"run {FLAGS}").stdout


def test_run_takes_its_rows_from_a_trace(cli, folder):
    (folder / "t.csv").write_text("time,a_mbps,b_mbps\n0,9,9\n0.5,9,0\n1,0,0\n1.5,0,9\n")
    line = "run --t 1 --trace t.csv --frames 1 --intervals 2 --time-limit 1 --json --at"
    found = [json.loads(cli(f"{line} {at}").stdout)["qoe_per_user"] for at in (0, 0.5, 1)]
    assert found == [[1, 1], [1, 0], [0, 1]]
    assert "that the trace has" in cli(f"{line} 1.5", code=2).stderr


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--users 2", "needs a --time-limit"),
        ("--capacities 1,1 --time-limit 1", "never change"),
        ("--users 2 --time-limit 1 --planner nested", "one codeword at a time"),
    ],
)
def test_run_refuses_what_cannot_have_intervals(flags, message, cli):
    assert message in cli(f"run --t 1 --intervals 2 {flags}", code=2).stderr


def test_a_streams_page_shows_the_channel_within_its_segments(cli, folder):
    cli(f"stream {FLAGS} --segments 2 --intervals 7 --planner opportunistic --out .")
    path = re.search('class="channel" d="(.*?)"', (folder / "stream.html").read_text())[1]
    assert path.count("H") == 14


def test_a_measured_trace_that_is_shifted_or_squeezed_gets_a_warning(cli, folder):
    (folder / "t.csv").write_text("time,a_mbps,b_mbps\n0,9,9\n0.5,9,0\n1,0,0\n1.5,0,9\n")
    line = "--t 1 --trace t.csv --frames 1 --intervals 2"
    assert "starts at 0.5 s" in cli(f"run {line} --time-limit 1 --at 0.7").stderr
    assert "measured pace" in cli(f"stream {line} --time-limit 0.1").stderr
    for quiet in ("run --time-limit 1 --at 0.5", "stream", "stream --time-limit 1"):
        assert "arning" not in cli(f"{quiet} {line} --planner opportunistic").stderr


def test_run_forecasts_from_the_trace_before_it_starts(cli, folder):
    rows = channels.fading(4, 140, [20, 13, 7, 0], correlation=0, rng=3).rates
    lines = [f"{n / 32},{','.join(map(str, row))}" for n, row in enumerate(rows / 100)]
    (folder / "lib").write_bytes(bytes(1280))
    found = []
    for first in (0, 120):
        text = "\n".join(["time,a_mbps,b_mbps,c_mbps,d_mbps", *lines[first:]])
        (folder / "t.csv").write_text(text)
        flags = f"--trace t.csv --at {(120 - first) / 32} --time-limit 0.625 --intervals 20"
        line = f"run lib --t 1 --scheme refined:64 --planner opportunistic --json {flags}"
        found.append(json.loads(cli(line).stdout)["qoe_per_user"])
    assert found[0] != found[1]


def test_too_many_intervals_for_a_run_are_called_so(cli):
    line = "run --users 10000 --t 0 --time-limit 1 --intervals 100000"
    assert "segments" not in (said := cli(line, code=2).stderr) and "--intervals" in said
