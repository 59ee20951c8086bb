"""True figures that would mislead without a line beside them, and messages in the right words."""

import json
import re
import subprocess
import sys
import time
from pathlib import Path
from signal import SIGINT

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import ccsim
from ccsim import planners, plots, schemes
from ccsim._video import quality
from tests.cases import DATA, hear_ctrl_c

pytestmark = pytest.mark.usefixtures("folder")
FLOORS = {"users": 4, "t": 2, "time_limit": 0.4, "floors": [0, 1], "plan_only": True, "workers": 1}


def swept(**options):
    return ccsim.sweep("a.csv", **{"users": 3, "t": 1, "trials": 4, "workers": 1} | options)


def test_a_draw_below_its_floors_keeps_its_row():
    with pytest.warns(UserWarning, match="floors were not met in 1[0-9] of 40 rows"):
        assert ccsim.sweep("a.csv", trials=20, **FLOORS).missing == 0
    table = pd.read_csv("a.csv")
    without, floored = (table[table.floors == n].set_index("trial") for n in (0, 1))
    assert (floored.qoe <= without.qoe).all() and set(table.format_version) == {4}
    assert (floored.floors_met == ~floored.qoe_by_rank.str.contains("0")).all()
    assert (floored.qoe == without.qoe)[~floored.floors_met].all()


@pytest.mark.filterwarnings("ignore:the floors")
def test_a_sweep_of_version_2_gains_the_draws_that_it_lacked():
    ccsim.sweep("new.csv", trials=20, **FLOORS)
    new = pd.read_csv("new.csv")
    later = ["floors_met", "objective", "proved_optimal", "qoe_by_user", "held_share"]
    old = new[new.floors_met].drop(columns=later).assign(format_version=2)
    old.to_csv("a.csv", index=False)
    with pytest.warns(UserWarning, match="different numbers of trials"):
        assert "trials for each point" in plots.qoe("a.csv", out="a.png").get_title("left")
    assert ccsim.sweep("a.csv", trials=20, **FLOORS).resumed == len(old)
    columns = ["floors", "trial", "qoe", "floors_met"]
    assert set(pd.read_csv("a.csv").format_version) == {3}
    assert sorted(pd.read_csv("a.csv")[columns].values.tolist()) == sorted(
        new[columns].values.tolist()
    )


def test_the_frozen_sweep_with_floors_opens():
    assert plots.metric(DATA / "v3" / "sweep.csv", "floors_met", out="a.png").lines


@pytest.mark.parametrize("gains", [None, [[3, 1], [1, 3], [2, 2j], [1, -1]]])
def test_a_recording_does_not_answer_for_signals_that_overlap(gains):
    scheme, library = schemes.centralized(4, 1), ccsim.Library.from_bytes([bytes(range(8))] * 4)
    plan = planners.superposition(scheme, [30, 20, 10, 0])
    plan = planners.beamforming(scheme, gains) if gains else plan
    server = ccsim.Server(library, scheme)
    ccsim.record("a.bin", server.transmit(plan))
    files = ["a.bin"] if gains else ["a.bin", DATA / "v3" / "broadcast.bin"]
    for file in files:
        users = [ccsim.User(server.fill_cache(k)) for k in range(4)]
        with pytest.raises(ValueError, match="a recording cannot"):
            ccsim.replay(file, users, ccsim.Link(ccsim.channels.from_snr_db([15, 12, 8, 0])[::-1]))
        with pytest.warns(UserWarning, match="a recording cannot"):
            ccsim.replay(file, users, ccsim.LossyLink([99] * 4, 1))
        assert not any(user.delivered for user in users)
        ccsim.replay(file, users, ccsim.Link([99] * 4))
        assert [len(user.delivered) for user in users] == [3] * 4


def test_a_share_of_each_channels_own_time_is_called_that():
    with pytest.warns(UserWarning, match="better channel gets a shorter deadline"):
        swept(snr_db=[-10, 30], time_limit="30%")
    with pytest.warns(UserWarning, match="shorter deadline"):
        assert "shrinks" in plots.qoe("a.csv", out="a.png").get_title("left")


@pytest.mark.parametrize(("channel", "has_mean"), [("rayleigh", False), ("fixed", True)])
def test_a_duration_without_a_mean_gets_no_interval(channel, has_mean, recwarn):
    swept(snr_db=[0, 10], channel=channel)
    axes = plots.metric("a.csv", "duration", out="a.png")
    assert axes.containers[0].has_yerr == has_mean == (not recwarn)
    assert ("infinite" in axes.get_title("left")) != has_mean


@pytest.mark.parametrize(
    ("command", "line"),
    [
        ("plan --snr-db 3,0", "a fixed SNR of 3, 0 dB, without fading"),
        ("run --snr-db 3,0 --rayleigh", "one draw of Rayleigh fading around a mean SNR of 3, 0 dB"),
        ("plan --users 2", "one draw of Rayleigh fading around a mean SNR of 10 dB"),
        ("stream --snr-db 3,0 --segments 1", "Rayleigh fading around a mean SNR of 3, 0 dB, with"),
        (
            "sweep --users 2 --trials 1 --workers 1 --out a.csv",
            "Rayleigh fading around a mean SNR of 0",
        ),
        ("run --capacities 1,2", "fixed rates"),
    ],
)
def test_a_summary_names_its_channel(command, line, cli):
    assert f"channel: {line}" in cli(f"{command} --t 1").stdout


@pytest.mark.parametrize("command", ["plan", "sweep --trials 1 --workers 1 --out a.csv"])
def test_the_scheme_grouped_with_one_antenna_says_what_it_is(command, cli):
    assert "it is the centralized" in cli(f"{command} --users 4 --t 2 --scheme grouped").stderr


def test_full_delivery_stalls_for_a_user_out_of_reach_even_without_a_limit(cli):
    line = "stream --t 1 --capacities 1,0 --time-limit inf --segments 3 --json"
    assert json.loads(cli(line).stdout)["full_delivery_stall"] == 3


def test_max_min_says_whom_it_leaves_out(cli):
    with pytest.warns(UserWarning, match="cannot serve user 2.*gets 2 descriptors"):
        assert ccsim.solve(schemes.centralized(3, 1), [1, 1, 0], solver="max-min").objective == 0
    assert "cannot serve user 2" in cli("plan --t 1 --capacities 1,1,0 --solver max-min").stdout


def test_measured_psnr_is_always_a_valid_utility(monkeypatch):
    measured = iter([10, 35.02, 35, np.inf])
    monkeypatch.setattr(quality, "psnr_db", lambda *planes: next(measured))
    scheme = schemes.centralized(5, 2)
    server = ccsim.Server(ccsim.Library.synthetic(1, frames=2, video_rate=8e5), scheme)
    with pytest.warns(UserWarning, match="rendition 2 of file 0 measures 35.00 dB"):
        table = server.psnr_db(0)
    assert table == (10,) * 4 + (35.02,) * 6 + (100,)
    assert ccsim.solve(scheme, [1] * 5, utility=table).objective == 500


@pytest.mark.parametrize(
    "line",
    [
        "run --users 40 --t 10",
        "plan --users 300 --t 100",
        "plan --users 20 --t 9 --planner shared-demands",
        "plan --users 250 --t 1 --planner superposition",
        "plan --users 4 --t 1 --files 4 --scheme most-popular:2",
        "plan --users 4 --t 1 --utility psnr",
        "run --users 20 --t 9 --video-rate 1Mbps --frames 1",
    ],
)
def test_the_command_line_advises_flags_and_no_python_names(line, cli):
    error = cli(line, code=2).stderr
    assert "--" in error and not re.search(r"schemes\.|planners\.|qoe_bounds|Server\.", error)


def test_one_antenna_is_singular(cli):
    line = "deadlines --users 2 --t 1 --antennas 1 --trials 1 --workers 1"
    assert re.search(r"  1 antenna\s", cli(line).stdout)
    assert "1 antennas" in json.loads(cli(f"{line} --json").stdout)["delivered_share"]


@pytest.mark.parametrize("suffix", ["svg", "pdf"])
def test_a_plot_saved_twice_is_the_same(suffix, monkeypatch):
    swept(time_limit=[0.5, 1])
    for day in (1, 2):
        monkeypatch.setenv("SOURCE_DATE_EPOCH", str(86_400 * day))
        plots.qoe("a.csv", out=f"{day}.{suffix}")
    assert Path(f"1.{suffix}").read_bytes() == Path(f"2.{suffix}").read_bytes()


def test_a_plot_has_the_resolution_that_the_user_chose():
    def width(**options):
        plots.qoe("a.csv", out="a.png", **options)
        return int.from_bytes(Path("a.png").read_bytes()[16:20])

    swept(time_limit=[0.5, 1])
    assert (width(), width(ax=Figure((5, 4), dpi=60).add_subplot())) == (1125, 300)
    with matplotlib.rc_context({"savefig.dpi": 40}):
        assert width() == 300


def test_max_min_for_many_users_gives_up_with_a_fair_schedule():
    scheme = schemes.centralized(600, 1)
    schedule = ccsim.solve(scheme, np.linspace(1, 2, 600), "30%", "max-min")
    assert 0.3 * 599 <= schedule.objective == min(schedule.qoe_per_user) <= schedule.upper_bound
    assert schedule.upper_bound < 1.2 * schedule.objective


@pytest.mark.skipif(sys.platform == "win32", reason="sends a signal")
def test_ctrl_c_reaches_python_from_inside_highs():
    script = """
import highspy, ccsim
run = highspy.Highs.run
def announced(highs):
    print("inside", flush=True)
    run(highs)
    print(highs.getModelStatus().name, flush=True)
highspy.Highs.run = announced
scheme = ccsim.schemes.centralized(150, 1)
ccsim.solve(scheme, ccsim.channels.rayleigh(150, rng=0), "30%", "max-min")
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    process = subprocess.Popen([sys.executable, "-c", script], preexec_fn=hear_ctrl_c, **pipes)
    assert process.stdout.readline() == "inside\n"
    time.sleep(0.1)
    process.send_signal(SIGINT)
    printed, error = process.communicate(timeout=60)
    assert printed == "kInterrupt\n" and "KeyboardInterrupt" in error


def test_a_large_superposition_comes_close_to_its_bound():
    plan = planners.superposition(schemes.centralized(18, 8), np.linspace(30, 0, 18), "50%")
    assert plan.qoe >= 0.9998 * plan.upper_bound


def test_cutting_compressed_video_counts_its_working_copy(monkeypatch):
    monkeypatch.setattr(ccsim._size_limits, "free_memory", lambda: 150e6)
    library = ccsim.Library.synthetic(1, frames=25, width=32, height=32, video_rate=8e8)
    with pytest.raises(ValueError, match="needs about 200 MB"):
        ccsim.Server(library, schemes.centralized(2, 1))
