import shutil
import warnings
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import ccsim
from ccsim import channels, schemes, solve
from ccsim._solvers.arguments import checked_knapsack
from ccsim._solvers.counting.bounds import by_counting
from tests.cases import DATA

pytestmark = pytest.mark.usefixtures("folder")
FROZEN = {"users": 3, "t": 1, "loss": [0, [0, 0.5, 1]], "time_limit": 1, "channel": "cell"}


def swept(path="a.csv", **options):
    ccsim.sweep(path, **{"workers": 1, "trials": 3} | options)
    return pd.read_csv(path)


def numbers(column):
    return np.array([cell.split() for cell in column], float)


def test_an_outside_rival_can_use_the_same_draws():
    table = swept(
        t=1, snr_db=[[20, 5, 0, -5]], time_limit=0.4, weights=[None, [1, 2, 3, 9]], floors=0
    )
    assert set(table.users) == {4} and set(table.descriptors) == {4}
    for row, snr_db in zip(table.itertuples(), numbers(table.snr_db_by_user), strict=True):
        weights = [1, 2, 3, 9] if row.weights == "1 2 3 9" else None
        again = solve(schemes.centralized(4, 1), channels.from_snr_db(snr_db), 0.4, weights=weights)
        assert (row.qoe, row.duration) == (again.qoe, pytest.approx(again.duration))
        assert row.load == np.count_nonzero(again.choices) / 4
        assert row.delivered_share == pytest.approx(again.qoe / 12)
    plain = swept("b.csv", users=4, t=1, plan_only=True)
    shifts = numbers(table.snr_db_by_user)[:3] - numbers(plain.snr_db_by_user)
    assert shifts == pytest.approx(np.tile([20, 5, 0, -5], (3, 1)))
    assert plain.load.tolist() == [1.5] * 3


def test_loss_costs_descriptors_and_is_no_failure(cli):
    cli("sweep --users 3 --t 1 --trials 30 --workers 1 --out a.csv --loss", "0;25%;0,0,1")
    table = pd.read_csv("a.csv")
    shares = table.groupby("loss").delivered_share.mean().to_dict()
    assert shares == {
        "0.0": 1,
        "0.25": pytest.approx(0.75, abs=0.08),
        "0 0 1": pytest.approx(2 / 3),
    }
    assert table.intact.all() and not table.verified.all()
    cli("sweep --users 3 --t 1 --trials 31 --workers 1 --out a.csv --loss", "0;25%;0,0,1")


def test_cache_sizes_and_floors():
    table = swept(users=4, files=[2, 8], cache_size=1, channel="fixed", floors=2, time_limit=2)
    assert set(zip(table.files, table.t, strict=True)) == {(2, 2), (8, 0.5)}
    assert table.verified.all() and numbers(table.qoe_by_rank).min() >= 2
    assert not numbers(table.snr_db_by_user).any()


def test_channels_of_ones_own_and_cells():
    sources = {
        "mine": lambda rng, users: rng.permutation(users),
        "places": channels.cell,
        "cell": "cell",
    }
    table = swept(users=3, t=1, snr_db=10, channel=sources, trials=200, plan_only=True)
    snr_db = {name: numbers(rows.snr_db_by_user) for name, rows in table.groupby("channel")}
    assert np.sort(snr_db["mine"]) == pytest.approx(np.tile([10, 11, 12], (200, 1)))
    assert snr_db["places"].min() >= 10 > snr_db["cell"].min()
    # Rayleigh fading lowers the mean in dB by 2.5.
    assert snr_db["places"].mean() - snr_db["cell"].mean() == pytest.approx(2.5, abs=1.2)


def test_a_cell_spreads_users_over_its_area():
    snr_db = channels.cell(
        10_000, radius_m=100, min_distance_m=20, edge_snr_db=3, exponent=2, rng=0
    )
    distance = 100 * 10 ** ((3 - snr_db) / 20)
    assert 20 <= distance.min() < 20.5 and 99.9 < distance.max() <= 100
    assert np.mean(distance < 60) == pytest.approx(1 / 3, abs=0.02)
    shadows = channels.cell(10_000, shadowing_db=8, rng=0) - channels.cell(10_000, rng=0)
    assert shadows.std() == pytest.approx(8, abs=0.2)


def test_antenna_zero_has_the_powers_of_rayleigh():
    gains = channels.rayleigh_gains(5000, 3, rng=7)
    assert channels.from_gains(gains[:, 0]) == pytest.approx(channels.rayleigh(5000, rng=7))
    assert np.array_equal(gains[:, :2], channels.rayleigh_gains(5000, 2, rng=7))
    assert gains.conj().T @ gains / 5000 == pytest.approx(np.eye(3), abs=0.05)


def test_labels_factories_and_points_that_cannot_be_built():
    given = {"=mn": "centralized", "pairs": lambda users, t: schemes.grouped(users, t, 2)}
    with pytest.warns(UserWarning, match="left out 2 of.*groups must divide"):
        table = swept(users=[4, 5], t=2, scheme=given, solver={"a": "sdt", "b": "pdt"}, trials=1)
    assert table.groupby("scheme").descriptors.max().to_dict() == {"'=mn": 10, "pairs": 2}
    assert set(table.solver) == {"a", "b"} and len(table) == 6
    with pytest.raises(ValueError, match="scheme must be one of"):
        swept(users=4, t=1, scheme=["centralized", "typo"])


@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("solver", lambda n: lambda problem: [n] * 3),
        ("solver", lambda n: {"mine": ["sdt", "pdt"][n]}),
        ("scheme", lambda n: lambda users, t: schemes.centralized(users, n)),
        ("scheme", lambda n: {"mine": schemes.decentralized(3, Fraction(1, 3), 9, rng=n)}),
        ("channel", lambda n: lambda rng, users: [n] * users),
    ],
)
@pytest.mark.slow
def test_changed_code_resumes_only_with_a_warning(name, make):
    with warnings.catch_warnings(action="error"):
        swept(users=3, t=1, **{name: make(0)})
        swept(users=3, t=1, **{name: make(0)})
    with pytest.warns(UserWarning, match="line 2.*has changed"):
        assert len(swept(users=3, t=1, **{name: make(1)})) == 3


def test_shares_of_different_deadlines_warn_and_share_of_gives_one():
    grid = {"users": 5, "t": 2, "scheme": ["centralized", "uncoded"], "time_limit": "50%"}
    with pytest.warns(UserWarning, match="--share-of"):
        assert swept(**grid).time_limit.nunique() == 6
    with warnings.catch_warnings(action="error"):
        coded, uncoded = (
            r for _, r in swept("b.csv", share_of="centralized", **grid).groupby("scheme")
        )
        swept("c.csv", **grid | {"scheme": ["centralized", "memory-sharing"]})
    assert uncoded.time_limit.tolist() == coded.time_limit.tolist()
    assert coded.time_limit.tolist() == pytest.approx((coded.full_duration / 2).tolist())
    assert coded.qoe.sum() > uncoded.qoe.sum()


def test_planning_alone_counts_past_the_listing_limit():
    table = swept(users=40, t=20, time_limit=["10%", "100%"], plan_only=True, trials=1)
    assert 0 < table.delivered_share[0] < table.delivered_share[1] == 1
    assert table.load[1] == pytest.approx(20 / 21)
    equal = checked_knapsack(schemes.centralized(6, 2), [1] * 6, 7.5 / 15)
    assert by_counting(equal)[1] == 7
    with pytest.raises(ValueError, match="only with plan_only"):
        swept("b.csv", users=40, t=20)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"loss": 0.1, "plan_only": True}, "loss must be left out"),
        ({"share_of": "uncoded"}, "in per cent"),
        ({"channel": "fixed", "normalize": True}, "normalize"),
        ({"cache_size": 1, "files": 3}, "where t is given"),
        ({"weights": [[1, 2]]}, "one value per user"),
        ({"weights": 2, "solver": "all-or-nothing"}, "cannot honour weights"),
    ],
)
def test_no_option_is_ignored(options, message):
    with pytest.raises(ValueError, match=message):
        swept(users=3, t=1, **options)


def test_a_version_1_file_keeps_its_columns_and_takes_no_new_axis():
    shutil.copy(DATA / "v1" / "sweep.csv", "a.csv")
    grid = {"users": 4, "t": [1, 2], "time_limit": "40%", "solver": ["optimal", "sdt"]}
    table = swept(**grid)
    assert list(table) == list(pd.read_csv(DATA / "v1" / "sweep.csv"))
    assert (len(table), set(table.format_version)) == (12, {1})
    with pytest.raises(ValueError, match="no column loss: a new axis needs a new file"):
        swept(loss=0.1, **grid)


def test_the_frozen_version_2_file_resumes_with_the_same_draws():
    shutil.copy(DATA / "v2" / "sweep.csv", "a.csv")
    assert ccsim.sweep("a.csv", workers=1, trials=3, **FROZEN).resumed == 4
    old, new = pd.read_csv(DATA / "v2" / "sweep.csv"), swept("b.csv", trials=2, **FROZEN)
    assert old.qoe_by_rank.equals(new.qoe_by_rank) and set(old.format_version) == {2}
    assert numbers(old.snr_db_by_user) == pytest.approx(numbers(new.snr_db_by_user))


def test_semicolons_still_separate_plain_values(cli):
    assert (
        "of its own"
        in cli("sweep --users 3 --t 1 --trials 1 --workers 1 --out a.csv --snr-db 0,5;9").stderr
    )
    assert pd.read_csv("a.csv").snr_db.tolist() == [0, 5, 9]
