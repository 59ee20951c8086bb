"""What a sweep records of its aims, and the plots that compare them."""

import shutil

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import ccsim
from ccsim import plots
from tests.cases import DATA

pytestmark = [
    pytest.mark.usefixtures("folder"),
    pytest.mark.filterwarnings("ignore:this plot counts descriptors"),
]
WEIGHTS = [1, 1, 1, 50]
OF_AIMS = ["objective", "proved_optimal", "qoe_by_user", "held_share"]


def swept(path="a.csv", **options):
    grid = {"users": 4, "t": 1, "time_limit": 0.4, "trials": 12, "workers": 1, "plan_only": True}
    ccsim.sweep(path, **grid | options)
    return pd.read_csv(path)


def by_user(table):
    return np.array([text.split() for text in table.qoe_by_user], int)


def curves(plot, path, **options):
    ax = plot(path, ax=Figure().add_subplot(), **options)
    return {curve.get_label(): curve.lines[0].get_xydata() for curve in ax.containers}


@pytest.mark.parametrize("plan_only", [True, False])
@pytest.mark.parametrize("solver", ["optimal", "sdt", "max-min"])
def test_each_users_count_is_that_of_its_own_channel(solver, plan_only):
    table = swept(solver=solver, plan_only=plan_only)
    for row, counts in zip(table.itertuples(), by_user(table), strict=True):
        capacities = ccsim.channels.from_snr_db(np.array(row.snr_db_by_user.split(), float))
        plan = ccsim.solve(ccsim.schemes.centralized(4, 1), capacities, 0.4, solver)
        assert tuple(counts) == plan.qoe_per_user and row.objective == plan.qoe
        assert row.proved_optimal == plan.proved_optimal
        assert row.held_share == pytest.approx((4 + plan.qoe) / 16)


def test_the_held_share_counts_the_cache():
    table = swept(t=[0, 1, 2, 4], time_limit=0, trials=1)
    assert table.set_index("t").held_share.to_dict() == {0: 0, 1: 0.25, 2: 0.5, 4: 1}


def test_every_solver_is_scored_by_the_points_weights():
    table = swept(weights=[WEIGHTS], time_limit=1.5, solver=["optimal", "max-min", "sdt", "pdt"])
    assert (table.objective == by_user(table) @ WEIGHTS).all()
    objective = table.pivot(index="trial", columns="solver", values="objective")
    assert objective.le(objective.optimal, axis=0).all(axis=None)
    gaps = curves(plots.gaps, "a.csv", x="t")
    for solver in ("max-min", "sdt", "pdt"):
        expected = (100 * (objective[solver] / objective.optimal - 1)).fillna(0).mean()
        assert gaps[solver][0, 1] == pytest.approx(expected)
    assert gaps["max-min"][0, 1] < -5


def test_a_utility_is_the_objective():
    table = swept(utility="log")
    for row in table.itertuples():
        capacities = ccsim.channels.from_snr_db(np.array(row.snr_db_by_user.split(), float))
        plan = ccsim.solve(ccsim.schemes.centralized(4, 1), capacities, 0.4, utility="log")
        assert row.objective == pytest.approx(plan.objective)


def test_an_old_file_with_weights_resumes_and_its_gaps_warn():
    options = {"weights": [WEIGHTS], "solver": ["optimal", "max-min"]}
    swept(**options).drop(columns=OF_AIMS).assign(format_version=2).to_csv("a.csv", index=False)
    table = swept(trials=13, **options)
    assert (len(table), set(table.format_version), "objective" in table) == (26, {2}, False)
    with pytest.warns(UserWarning, match="no column objective"):
        curves(plots.gaps, "a.csv", x="t")


@pytest.mark.parametrize("dropped", [[], OF_AIMS])
def test_users_can_lie_along_the_axis(dropped):
    table = swept(t=[1, 2])
    table.drop(columns=dropped).to_csv("a.csv", index=False)
    found = curves(plots.qoe_per_user, "a.csv", x="user")
    means = {t: by_user(rows).mean(axis=0) for t, rows in table.groupby("t")}
    for t, mean in means.items():
        assert found[f"t={t}"] == pytest.approx(np.array(list(enumerate(mean))))
    (last,) = curves(plots.qoe_per_user, "a.csv", x="t", where={"user": 3}).values()
    assert last[:, 1] == pytest.approx([means[1][3], means[2][3]])
    (held,) = curves(lambda path, ax: plots.metric(path, "held_share", ax=ax), "a.csv").values()
    assert held[:, 1] == pytest.approx(table.groupby("t").held_share.mean().tolist())


def test_a_file_that_cannot_tell_the_users_apart_is_refused():
    with pytest.raises(ValueError, match="no column qoe_by_user"):
        curves(plots.qoe_per_user, DATA / "v1" / "sweep.csv", x="user")


def test_the_entries_of_a_legend_can_be_renamed(cli, folder):
    swept(t=[1, 2], users=[4, 5], solver=["optimal", "sdt"], trials=2)
    names = {"sdt": "SDT", "K=4, optimal": "best of four"}
    ax = plots.qoe("a.csv", x="t", ax=Figure().add_subplot(), legend=names)
    assert sorted(text.get_text() for text in ax.get_legend().get_texts()) == [
        "K=4, SDT",
        "K=5, SDT",
        "K=5, optimal",
        "best of four",
    ]
    cli("plot a.csv --x t --legend sdt Greedy --out a.svg")
    assert "Greedy" in (folder / "a.svg").read_text()
    assert "'pdt'" in cli("plot a.csv --x t --legend pdt P --out b.svg", code=2).stderr
    assert not (folder / "b.svg").exists()


def test_the_frozen_sweep_of_version_4_resumes_and_plots():
    shutil.copy(DATA / "v4" / "sweep.csv", "old.csv")
    options = {"weights": [WEIGHTS], "solver": ["optimal", "sdt"], "trials": 4}
    old, new = (swept(path, **options) for path in ("old.csv", "new.csv"))
    old, new = (table.set_index(["solver", "trial"]).sort_index() for table in (old, new))
    assert old[OF_AIMS].equals(new[OF_AIMS]) and set(old.format_version) == {4}
    assert list(curves(plots.gaps, DATA / "v4" / "sweep.csv", x="t")) == ["sdt"]


def test_curves_of_weights_come_in_the_order_of_their_numbers():
    swept(weights=[[1, 1, 1, last] for last in (16, 4, 1)], trials=2)
    names = [name.split()[-1] for name in curves(plots.qoe_per_user, "a.csv", x="user")]
    assert names == ["1", "4", "16"]


def test_gaps_over_a_lossy_link_and_objectives_of_different_sizes_warn():
    swept(plan_only=False, loss=0.3, solver=["optimal", "sdt"], t=[1, 2], trials=3)
    with pytest.warns(UserWarning, match="include luck"):
        curves(plots.gaps, "a.csv")
    with pytest.warns(UserWarning, match="different sizes"):
        plots.metric("a.csv", "objective", ax=Figure().add_subplot())


@pytest.mark.parametrize("flags", [["--legend", "t=1", "S$_$"], ["--title", "S$_$"]])
def test_broken_mathematics_names_its_flag(flags, cli):
    swept(t=[1, 2], trials=2)
    assert f"{flags[0]} must have valid mathematics" in cli("plot a.csv", *flags, code=2).stderr
