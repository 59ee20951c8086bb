import itertools
import math
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import ccsim
from ccsim import plots
from tests.cases import DATA

V1 = DATA / "v1" / "sweep.csv"
pytestmark = [pytest.mark.usefixtures("folder"), pytest.mark.filterwarnings("error::UserWarning")]


def collected():
    grid = itertools.product([0, 0.1], ["'=a", "b"], range(3))
    rows = [
        (1, "1", 0, loss, rule, n, 10 + 100 * loss + 20 * (rule == "b") + n, n > 0, "f")
        for loss, rule, n in grid
    ]
    names = "format_version ccsim_version seed loss rule trial error ok fingerprint"
    return pd.DataFrame(rows, columns=names.split())


def swept(points):
    """A sweep of version 2, with two trials at each point."""
    base = pd.read_csv(V1).iloc[0].to_dict() | {"format_version": 2, "descriptors": 4}
    names = list(base)
    names[names.index("solver") : 0] = [name for name in points[0] if name not in base]
    rows = [base | point | {"trial": n} for point in points for n in range(2)]
    return saved(pd.DataFrame(rows, columns=names))


def saved(table):
    table.to_csv("a.csv", index=False)
    return "a.csv"


def draw(source, y, **options):
    return plots.metric(source, y, ax=Figure().add_subplot(), **options)


def means(*given, **options):
    return {c.get_label(): list(c[0].get_ydata()) for c in draw(*given, **options).containers}


@pytest.mark.parametrize(
    "form",
    [
        saved,
        lambda table: saved(pd.concat([table, table[:2]])),
        lambda table: table[::-1].assign(double=2 * table.error),
        lambda table: table[sorted(table.columns)],
        lambda table: table[["error", "rule", "loss"]],
        lambda table: table.set_index(["loss", "rule"]),
    ],
)
def test_every_form_of_a_table_gives_its_means(form):
    assert means(form(collected()), "error") == {"rule==a": [11, 21], "rule=b": [31, 41]}


def test_joined_studies_are_not_pooled():
    table = collected().query("rule == 'b'")
    joined = pd.concat([table.assign(run=1), table.assign(run=2, error=table.error + 1)])
    assert means(joined, "error") == {"run=1": [31, 41], "run=2": [32, 42]}


def test_text_is_a_category_and_true_is_one():
    ax = draw(saved(collected()), "ok", x="rule", where={"loss": 0.1})
    assert [tick.get_text() for tick in ax.get_xticklabels()] == ["=a", "b"]
    assert list(ax.lines[0].get_ydata()) == [2 / 3, 2 / 3]


def test_a_transform_maps_the_mean_and_its_interval():
    ax = draw(collected(), "error", transform=lambda e: -10 * math.log10(e), label="dB")
    ends = -10 * np.log10(stats.t.interval(0.95, 2, 11, stats.sem([10, 11, 12])))
    assert ax.containers[0][2][0].get_segments()[0][:, 1] == pytest.approx(ends[::-1], rel=1e-4)
    assert (ax.get_ylabel(), ax.lines[0].get_ydata()[0]) == ("dB", -10 * math.log10(11))


@pytest.mark.parametrize("transform", [lambda e: math.log10(1 / e), lambda e: 1 / e])
def test_what_a_transform_makes_infinite_is_shown(transform):
    table = pd.DataFrame({"loss": [0, 0, 1, 1], "error": [0, 0, 1, 9]})
    sign, arrow = draw(table, "error", transform=transform).texts
    assert (sign.get_text(), arrow.xy) == ("\u221e", (1, 1))


@pytest.mark.parametrize(
    ("cell", "message"),
    [("inf", "squared errors"), ("", "empty"), ("x", "not 'x'"), ("9" * 400, "logarithm")],
)
def test_a_value_without_a_mean_is_refused_unless_left_out(cell, message):
    table = collected().astype({"error": str})
    table.loc[0, "error"] = cell
    with pytest.raises(ValueError, match=f"a.csv, line 2: error .*{message}"):
        draw(saved(table), "error")
    assert means("a.csv", "error", where={"rule": "b"}) == {"error": [31, 41]}


def test_parameters_that_move_together_do_not_cut_curves():
    grid = itertools.product([4, 8], [1, 2])
    path = swept([{"users": k, "t": t, "cache_size": 8 * t / k, "qoe": k + t} for k, t in grid])
    assert means(path, "qoe", x="t") == {"K=4": [5, 6], "K=8": [9, 10]}
    assert means(path, "qoe", x="cache_size") == {"K=4": [5, 6], "K=8": [9, 10]}
    assert means(path, "qoe", x="users") == {"t=1": [5, 9], "t=2": [6, 10]}


def test_a_new_parameter_is_found_by_its_position():
    path = swept([{"zipf": 0.5, "qoe": 1}, {"zipf": 1, "qoe": 2}])
    assert means(path, "qoe") == {"optimal": [1, 2]}


def test_descriptors_of_different_sizes_warn():
    table = pd.read_csv(V1).query("solver == 'sdt'")
    with pytest.warns(UserWarning, match="from 4 to 6 .* --y delivered_share"):
        plots.qoe(V1, ax=Figure().add_subplot())
    shares = (table.qoe / table.full_qoe).mean()
    drawn = means(V1, "delivered_share", x="t", where={"solver": "sdt"})
    assert np.mean(list(drawn.values())) == pytest.approx(shares)


@pytest.mark.parametrize("name", ["scheme", "planner"])
def test_shares_of_different_deadlines_warn(name):
    points = [{name: "a", "time_limit": 1}, {name: "b", "time_limit": 2}]
    with pytest.warns(UserWarning, match="--share-of"):
        draw(swept(points), "qoe")
    draw(swept([point | {"share_of": "a"} for point in points]), "qoe")
    draw(swept([point | {"time_limit": 1} for point in points]), "qoe")


def test_the_command_lists_metrics_and_embeds_no_type_3_font(cli):
    assert "error, ok\n" in cli("plot", saved(collected()), code=2).output
    with matplotlib.rc_context({"pdf.fonttype": 3}):
        cli("plot a.csv --y error --x rule --out a.pdf")
        assert matplotlib.rcParams["pdf.fonttype"] == 3
    data = Path("a.pdf").read_bytes()
    assert (b"/Type3" in data, b"/FontFile2" in data) == (False, True)


@pytest.mark.parametrize("labels", [["1.1", "1.10"], ["1000", "1e3"]])
def test_labels_that_are_one_number_stay_apart(labels, folder):
    grid = {"version": labels}
    ccsim.collect("a.csv", lambda rng, version: {"y": len(version)}, grid, trials=2, workers=1)
    axes = plots.metric("a.csv", y="y", x="version", ax=Figure().add_subplot())
    assert [label.get_text() for label in axes.get_xticklabels()] == labels
