import pytest

from ccsim import schemes
from ccsim._delivery import decoder
from ccsim._studies.sweep.axes import AXES
from ccsim._studies.sweep.block import prepared
from ccsim._studies.sweep.grid import grid_points
from ccsim._studies.trial import Batch, Draw, Task, run_batch

DRAWS = [Draw(3, trial) for trial in (*range(8), 1637, 1638, 2**40)]


def point(size, normalize=False, **axes):
    given = {name: axis.default for name, axis in AXES.items()} | {"users": 5, "t": 2}
    return grid_points(given | {"time_limit": "40%"} | axes, normalize, size)[0][0]


@pytest.mark.parametrize("size", [0, 16])
@pytest.mark.parametrize(
    "axes",
    [
        {},
        {"time_limit": 0.7, "solver": "pdt", "snr_db": [[9, 6, 3, 0, -3]], "normalize": True},
        {"scheme": "uncoded", "share_of": "centralized", "gap_db": 2, "solver": "sdt"},
        {"channel": "fixed", "solver": "all-or-nothing", "time_limit": "100%"},
        {"channel": "cell", "t": 1.5, "files": 2, "zipf": 1, "loss": 0.2},
        {"scheme": schemes.yan(2, 2), "users": None, "t": None, "time_limit": float("inf")},
    ],
)
def test_a_block_gives_the_rows_of_one_trial_at_a_time(axes, size):
    trial = point(size, **{k: v for k, v in axes.items() if size or k != "loss"}).run
    run = prepared(trial, DRAWS)
    assert run is not trial
    for draw in DRAWS:
        alone, together = (
            {k: repr(v) for k, v in each(draw).items() if v is not None and k != "solve_seconds"}
            for each in (trial, run)
        )
        assert together == alone


@pytest.mark.parametrize(
    "axes", [{"scheme": "decentralized:40"}, {"weights": 2}, {"link": "datagrams"}]
)
def test_what_differs_from_draw_to_draw_is_not_shared(axes):
    trial = point(16, **axes).run
    assert prepared(trial, DRAWS) is trial


@pytest.mark.parametrize("fault", [lambda: 1 / 0, lambda: -1500])
def test_a_faulty_trial_costs_only_its_own_row(fault):
    def channel(rng, users):
        return rng.normal(size=users) + (rng.random() > 0.8 and fault())

    results = run_batch(Batch(0, [point(0, channel=channel)], [Task(n, 0) for n in range(20)]))[0]
    assert 0 < sum(isinstance(row, str) for row in results) < 10


def test_a_block_still_compares_the_bits(monkeypatch):
    monkeypatch.setattr(decoder, "xor_rows", lambda *given, **named: None)
    run = prepared(point(16).run, DRAWS)
    assert not any(run(draw)["intact"] for draw in DRAWS)
