import math
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.image import imread

import ccsim
from ccsim import plots
from ccsim._figures.deadlines import BASELINE, curves

TABLE = pd.DataFrame({"scheme": ["a", "a", "b", "b"] * 2, "n": [1, 2] * 4, "y": range(8)})


def test_the_rate_is_the_mean_of_the_inverse_time(folder, recwarn):
    ccsim.sweep("a.csv", users=3, t=[1, 3], snr_db=[0, 10], trials=4, plan_only=True, workers=1)
    rows = pd.read_csv("a.csv").query("t == 1")
    ax = plots.rate("a.csv", where={"t": 1}, out="a.png")
    expected = (1 / rows.full_duration).groupby(rows.snr_db).mean()
    assert ax.lines[0].get_ydata().tolist() == pytest.approx(expected.tolist())
    assert ax.get_xlabel() == "Mean SNR (dB)" and not recwarn
    with pytest.raises(ValueError, match="line .*full_duration must be above zero"):
        plots.rate("a.csv", where={"t": 3}, out="a.png")
    with pytest.warns(UserWarning, match="nothing to send"):
        assert len(plots.rate("a.csv", out="a.png").containers) == 1


def test_a_plot_takes_a_width_and_texts_and_names_schemes_plainly(folder):
    look = {"width": "column", "title": "", "xlabel": "$n_1$", "ylabel": "Gain"}
    ax = plots.metric(TABLE, "y", x="n", out="a.png", **look)
    assert imread("a.png").shape[1] == 3.5 * 150
    assert (ax.get_title("left"), ax.get_xlabel(), ax.get_ylabel()) == ("", "$n_1$", "Gain")
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["a", "b"]
    legend, box = ax.get_legend().get_window_extent(), ax.xaxis.label.get_window_extent()
    assert 0 <= legend.y0 < legend.y1 <= box.y0 and ax.xaxis.label.get_size() == 8
    with pytest.raises(ValueError, match="width must be left out with ax"):
        plots.metric(TABLE, "y", x="n", ax=ax, width=3)
    with pytest.raises(TypeError, match="no argument 'titel'"):
        plots.metric(TABLE, "y", x="n", titel="")


@pytest.mark.parametrize(
    "line",
    [
        "plot a.csv --kind rate",
        "tradeoff --users 2",
        "deadlines --users 2 --t 1 --antennas 2 --trials 1 --workers 1",
        "compare --t 1 --users 2 --segments 1 --frames 2 --scale 0.3 --video-rate 300k",
    ],
)
def test_every_command_that_draws_takes_them(line, cli):
    cli("sweep --users 2 --t 1 --snr-db 0,5 --trials 2 --workers 1 --out a.csv")
    cli(f"{line} --width 89mm --title Mine --xlabel Across --ylabel Up --out a.svg")
    figure = Path("a.svg").read_text()
    assert f'width="{89 / 25.4 * 72:.3f}' in figure
    assert all(f"<!-- {text} -->" in figure for text in ("Mine", "Across", "Up"))


def test_a_look_needs_a_figure(cli):
    assert "--title needs --out" in cli("tradeoff --users 2 --title a", code=2).stderr


def test_the_bars_of_deadlines_are_for_differences_on_the_same_draws():
    shares = {BASELINE: [0.1, 0.5, 0.8], "steady": [0.2, 0.6, 0.9], "not": [0.2, 0.5, 0.7]}
    found = {name: each[5] for name, each in curves({n: {5: v} for n, v in shares.items()}).items()}
    assert math.isnan(found[BASELINE].low)
    assert found["steady"].high - found["steady"].low == pytest.approx(0, abs=1e-12)
    assert found["not"].high - found["not"].mean == pytest.approx(4.303 * 0.1 / 3**0.5)
