from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import ccsim
from ccsim import plots
from ccsim._estimates import estimate

pytestmark = pytest.mark.filterwarnings("ignore:this plot counts descriptors")


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    path = tmp_path_factory.mktemp("sweep") / "trials.csv"
    grid = {"users": [4, 6], "t": 2, "time_limit": [0.5, 1, 2], "solver": ["optimal", "sdt"]}
    ccsim.sweep(path, trials=8, plan_only=True, workers=1, **grid)
    return path


def drawn(plot, *given, **options):
    ax = Figure().add_subplot()
    assert plot(*given, ax=ax, **options) is ax
    assert "(" in ax.get_ylabel()
    return {curve.get_label(): curve for curve in ax.containers}


@pytest.mark.parametrize("count", [2, 3, 6, 7, 12, 500])
def test_confidence_intervals_agree_with_scipy(count):
    sample = np.random.default_rng(0).normal(size=count)
    low, high = stats.t.interval(0.95, count - 1, sample.mean(), stats.sem(sample))
    assert estimate(sample) == pytest.approx((sample.mean(), (high - low) / 2), rel=1e-3)


def test_the_curves_are_the_files_means(results):
    table = pd.read_csv(results).query("users == 6")
    qoe = table.pivot(index=["time_limit", "trial"], columns="solver", values="qoe")
    curve = drawn(plots.qoe, results)["K=6, sdt"]
    assert curve.lines[0].get_ydata().tolist() == qoe.sdt.groupby("time_limit").mean().tolist()
    low, high = curve.lines[2][0].get_segments()[0][:, 1]
    assert (high - low) / 2 == pytest.approx(estimate(qoe.sdt[0.5]).margin)

    gaps = (100 * (qoe.sdt / qoe.optimal - 1)).groupby("time_limit").mean()
    line = drawn(plots.gaps, results, where={"users": 6})["sdt"].lines[0]
    assert line.get_ydata().tolist() == pytest.approx(gaps.tolist())

    ranks = drawn(plots.qoe_per_user, results, where={"users": 6, "solver": "sdt"})
    total = sum(curve.lines[0].get_ydata() for curve in ranks.values())
    assert (len(ranks), total.tolist()) == (6, curve.lines[0].get_ydata().tolist())

    line = drawn(plots.run_time, results, where={"time_limit": 1})["sdt"].lines[0]
    seconds = table.query("time_limit == 1 and solver == 'sdt'").solve_seconds.mean()
    assert (line.get_xdata()[1], line.get_ydata()[1]) == (6, pytest.approx(1000 * seconds))


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_the_command_saves_each_format(suffix, start, results, cli):
    cli(f"plot --kind gaps --x users --where time-limit=1 --out a.{suffix}", results)
    assert Path(f"a.{suffix}").read_bytes().startswith(start)


def test_a_file_saved_again_by_a_spreadsheet_plots_the_same(results, tmp_path):
    again = tmp_path / "again.csv"
    pd.read_csv(results).to_csv(again, sep=";", decimal=",", encoding="utf-16")
    first, second = (drawn(plots.qoe, path)["K=4, sdt"].lines[0] for path in (results, again))
    assert np.array_equal(first.get_xydata(), second.get_xydata())


@pytest.mark.parametrize("users", [3, 9])
def test_a_stream_plots_the_same_from_its_file(users, cli):
    trace = ccsim.channels.fading(users, 6, rng=1)
    library = ccsim.Library.synthetic(1, width=8, height=8)
    result = ccsim.stream(library, ccsim.schemes.centralized(users, 1), trace, delay=1)
    result.save("s.csv")
    plots.stream(result, out="direct.png")
    cli("plot s.csv")
    assert Path("s-stream.png").read_bytes() == Path("direct.png").read_bytes()


def test_the_paper_is_computed_beside_its_published_values(cli):
    done = cli("paper --out p --trials 4 --users 12 --workers 1")
    table = pd.read_csv("p/comparison.csv")
    assert table.ours[:4].tolist() == pytest.approx([90, 45, 30, 10])
    assert table.published[4:6].tolist() == [-0.15, -0.51]
    trials = pd.read_csv("p/trials-large.csv").query("t == 3")
    qoe = trials.pivot(index="trial", columns="solver", values="qoe")
    for name, ratio in (("figure-3", qoe.pdt / qoe.sdt), ("gap-sdt", qoe.sdt / qoe.optimal)):
        ours = pd.read_csv(f"p/{name}.csv").set_index("t")["mean"][3]
        assert ours == pytest.approx(100 * (ratio.mean() - 1))
    assert len(list(Path("p").glob("*.png"))) == 6
    assert "Run times are those of" in done.stdout


@pytest.mark.parametrize("name", ["solver", "full_qoe"])
def test_a_sweep_that_has_lost_a_column_is_told_which(name, cli):
    ccsim.sweep("a.csv", users=3, t=1, snr_db=[0, 10], trials=2, workers=1)
    pd.read_csv("a.csv").drop(columns=name).to_csv("b.csv", index=False)
    assert f"lacks the column {name}" in cli("plot b.csv --y qoe --out b.png", code=2).stderr
