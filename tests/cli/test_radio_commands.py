"""Superposition, antennas and a gap, as the commands and studies offer them."""

import csv
import json

import numpy as np
import pytest

import ccsim
from ccsim import channels, planners, schemes

BEAMS = "--planner beamforming --antennas 2"
SNR = "--t 1 --snr-db 30,20,10,0"


def fields(cli, line):
    return json.loads(cli(f"{line} --json").stdout)


def rows(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("gap", [0, 3])
def test_plan_gives_what_the_function_does(cli, gap):
    got = fields(cli, f"plan {SNR} --planner superposition --gap-db {gap} --time-limit 0.3")
    plan = planners.superposition(schemes.centralized(4, 1), [30, 20, 10, 0], 0.3, gap_db=gap)
    assert (got["qoe"], got["duration"]) == (plan.qoe, pytest.approx(plan.duration))


def test_real_units_reach_the_planner(cli):
    got = fields(cli, f"plan {SNR} --planner superposition --bandwidth 1MHz --file-size 1MB")
    plan = planners.superposition(
        schemes.centralized(4, 1), [30, 20, 10, 0], bandwidth_hz=1e6, file_bits=8e6
    )
    assert got["duration"] == pytest.approx(plan.duration)


def test_a_gap_is_so_much_less_snr_for_the_papers_way(cli):
    lower = fields(cli, "plan --t 1 --snr-db 27,17,7,-3")
    assert fields(cli, f"plan {SNR} --gap-db 3")["duration"] == pytest.approx(lower["duration"])


@pytest.mark.parametrize("channel", ["--users 4 --t 1", SNR, f"{SNR} --rayleigh"])
def test_one_antenna_sees_the_papers_channel(cli, channel):
    beams = fields(cli, f"plan {channel} --planner beamforming")
    assert beams["capacities"] == pytest.approx(fields(cli, f"plan {channel}")["capacities"])


@pytest.mark.parametrize("command", ["run", "stream --segments 3"])
@pytest.mark.parametrize(
    "way", ["--planner superposition", BEAMS, f"{BEAMS} --scheme cyclic --gap-db 2"]
)
def test_every_way_is_verified_in_real_units(cli, command, way):
    assert fields(cli, f"{command} {SNR} --bandwidth 1MHz {way} --time-limit 50%")["verified"]


@pytest.mark.parametrize("way", ["--planner superposition", BEAMS])
def test_compressed_video_goes_every_way(cli, way):
    pytest.importorskip("av")
    line = f"run {SNR} --bandwidth 1MHz {way} --video-rate 300kbps --frames 4 --time-limit 50%"
    assert fields(cli, line)["verified"]


@pytest.mark.parametrize("way", ["--planner superposition", BEAMS])
def test_an_old_estimate_loses_data_but_gives_no_wrong_bit(cli, way):
    got = fields(cli, f"stream {SNR} {way} --segments 6 --correlation 0 --delay 1 --time-limit 9")
    assert (got["verified"], got["intact"]) == (False, True)


def test_a_margin_leaves_room_in_the_powers(cli):
    line = f"stream {SNR} --planner superposition --segments 3 --margin 20%"
    assert fields(cli, line)["verified"]


@pytest.mark.parametrize(
    ("flags", "error"),
    [
        (f"{SNR} --antennas 2", "--antennas needs --planner beamforming"),
        (f"{SNR} {BEAMS} --spatial-streams 3", "antennas must be at least"),
        (f"{SNR} {BEAMS} --spatial-streams 2 --scheme uncoded", "streams must be 1"),
        (f"{SNR} --planner beamforming --antennas 999999", "--antennas must be"),
        ("--t 1 --capacities 1,2 --planner superposition", "needs each user's SNR"),
        ("--t 1 --bit-rates 1Mbps,2Mbps --gap-db 1", "--gap-db needs each user's SNR"),
        (f"{SNR} --gap-db -1", "--gap-db must be"),
    ],
)
@pytest.mark.parametrize("command", ["run", "stream"])
def test_what_cannot_be_honoured_is_refused(cli, command, flags, error):
    assert error in cli(f"{command} {flags}", code=2).output


def test_a_stream_in_bits_needs_its_bandwidth():
    library, scheme = ccsim.Library.synthetic(2), schemes.centralized(2, 1)
    trace = channels.fading(2, 2, 10, 1e6, rng=0)
    with pytest.raises(ValueError, match="bandwidth_hz must be"):
        ccsim.stream(library, scheme, trace, planner="superposition")
    with pytest.raises(ValueError, match="antennas must be 1"):
        ccsim.stream(library, scheme, trace, antennas=2)


def test_a_sweep_gives_every_planner_the_same_draws(tmp_path):
    ccsim.sweep(
        tmp_path / "s.csv",
        users=4,
        t=1,
        snr_db=10,
        planner=["time-sharing", "superposition", "beamforming"],
        antennas=[2, 3],
        trials=3,
        workers=1,
    )
    found = rows(tmp_path / "s.csv")
    assert {row["verified"].lower() for row in found} == {"true"}
    assert len({(row["trial"], row["snr_db_by_user"]) for row in found}) == 3
    seconds = {}
    for row in found:
        seconds.setdefault((row["planner"], row["antennas"]), []).append(float(row["duration"]))
    assert len(seconds) == 4
    assert (np.array(seconds["superposition", ""]) <= seconds["time-sharing", ""]).all()
    assert sum(seconds["beamforming", "3"]) < sum(seconds["time-sharing", ""])


@pytest.mark.slow
def test_deadlines_orders_the_ways_that_contain_each_other(cli):
    got = fields(cli, "deadlines --users 4 --t 1 --trials 2 --workers 1")
    share = {name: np.array(means) for name, means in got["delivered_share"].items()}
    assert got["verified"]
    assert len(share) == 9
    assert (share["the paper's optimum"] <= share["nested, 4 parts"]).all()
    assert share["the paper's optimum"].sum() < share["XORs on 2 antennas"].sum()
    assert (share["whole MN codewords"] <= share["the paper's optimum"]).all()
    assert (share["the paper's optimum"] <= share["superposition"]).all()
    assert share["whole MN codewords"][0] < share["the paper's optimum"][-1] == 1
