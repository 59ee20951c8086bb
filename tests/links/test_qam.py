import json
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ccsim
from ccsim import Delivery, Library, Plan, QamLink, Server, channels, schemes, simulate, solve
from ccsim._links import qam_carrier
from ccsim._polar.modem import Message, through_noise
from tests.cases import random_files

FOUR, SNR_DB = schemes.centralized(4, 1), np.array([28, 14, 6, -1])
LIBRARY = Library.from_bytes(random_files(*[8000] * 4))
SERVER = Server(LIBRARY, FOUR)


def planned(limit=np.inf, snr_db=SNR_DB):
    return solve(FOUR, QamLink(snr_db, 1e6).goodput(SERVER), limit)


@settings(max_examples=15)
@given(
    st.integers(1, 3000), st.integers(0, 99), st.sampled_from([None, 1e3, 2e7]), st.integers(5, 100)
)
def test_a_plan_at_the_goodput_keeps_its_limit(length, seed, bandwidth_hz, share):
    library = Library.from_bytes(random_files(*[4 * length] * 4))
    snr_db = np.random.default_rng(seed).uniform(-6, 30, 4)
    link, server = QamLink(snr_db, bandwidth_hz, rng=seed), Server(library, FOUR)
    goodput = np.array(link.goodput(server))
    table = channels.from_qam(snr_db) * (bandwidth_hz or 32 * length) / (32 * length)
    assert (goodput <= table).all() and goodput[snr_db > -2.5].all()
    plan = solve(FOUR, goodput, f"{share}%")
    result = simulate(library, plan, link=link)
    assert result.verified and result.duration <= plan.duration * (1 + 1e-9)


def test_airtime_counts_whole_blocks_at_the_lowest_rate_that_fits():
    link = QamLink(SNR_DB, 2048)  # A block takes a second, and holds 256 bytes for each bit.
    for seconds, blocks in (3.9, 3), (4, 4), (9, 9), (1000, 33), (0.5, 2):
        plan = Plan.from_codewords(FOUR, [9] * 4, None, [([(0, 1)], 1 / (4 * seconds))])
        (packet,) = SERVER.transmit(plan)
        assert len(packet.data) == 2062 and link.airtime(packet) == blocks
    result = simulate(LIBRARY, plan := solve(FOUR, [1 / 36, 0, 0, 0]), link=link)
    assert (result.duration, result.payload_bits + result.header_bits) == (27, 27 * 2048)


def test_a_worse_channel_loses_descriptors_and_gives_no_wrong_bit():
    assert simulate(LIBRARY, planned(), link=QamLink(SNR_DB, 1e6, rng=0)).qoe == 12
    result = simulate(LIBRARY, planned(), link=QamLink(SNR_DB - 3, 1e6, rng=0))
    assert result.intact and not result.verified and sum(result.lost_per_user) == 2
    assert result.qoe_per_user[0] == 3  # The rates of its codewords were those of weaker users.
    assert not simulate(LIBRARY, planned(), link=QamLink(-np.inf, 1e6, rng=0)).qoe
    assert simulate(LIBRARY, planned(), link=QamLink(300, 1e6, rng=0)).verified


def test_the_seed_fixes_the_noise_and_each_user_has_its_own():
    scheme, library = schemes.centralized(8, 3), Library.from_bytes(random_files(*[56 * 150] * 8))
    plan = solve(scheme, QamLink(3, 1e6).goodput(Server(library, scheme)))

    def lost(seed, threads):
        result = simulate(library, plan, link=QamLink(1.4, 1e6, rng=seed), threads=threads)
        return [each.tolist() for each in result.descriptors_per_user]

    assert lost(1, threads=1) == lost(1, threads=2) != lost(2, threads=1)
    link, packets = QamLink(1.4, 1e6, rng=0), Server(library, scheme).transmit(plan, batch=1)
    assert {None, next(packets).data} >= set(link.send(packet := next(packets))) - {packet.data}
    assert any(len(set(link.send(packet))) == 2 for packet in list(packets)[:5])


def test_a_delivery_stops_in_time_and_repairs_what_noise_took():
    delivery, link = Delivery(LIBRARY, FOUR), QamLink(SNR_DB - 1.1, 1e6, rng=0)
    plan = planned()
    delivery.send(plan, link, until=plan.duration / 2)
    assert 0 < delivery.elapsed <= plan.duration / 2 and not delivery.held.all()
    delivery.send(solve(FOUR, link.goodput(SERVER), held=delivery.held), link)
    assert delivery.result().verified and delivery.held.all()
    late = simulate(LIBRARY, solve(FOUR, [1e3] * 4, "100%"), link=link)
    assert late.duration <= late.time_limit and late.intact


def test_shared_demands_go_too_and_plans_that_overlap_do_not():
    link = QamLink(SNR_DB, 1e6, rng=0)
    plan = ccsim.planners.shared_demands(FOUR, link.goodput(SERVER), [0, 0, 1, 0])
    assert simulate(LIBRARY, plan, link=link).verified
    with pytest.raises(ValueError, match="must not be a QamLink for a plan with powers"):
        simulate(LIBRARY, ccsim.planners.superposition(FOUR, SNR_DB), link=link)
    with pytest.raises(ValueError, match="the scheme's 4 users, not 2"):
        QamLink([1, 2], 1e6).goodput(SERVER)


def test_a_long_packet_gets_a_safer_rate():
    library = Library.from_bytes([bytes(4_000_000)])
    (goodput,) = QamLink(14.8, 1).goodput(Server(library, schemes.centralized(1, 0)))
    assert 3 < goodput * 32e6 <= 3.75 < channels.from_qam(14.8)


def test_the_samples_in_memory_do_not_grow_with_the_message():
    peaks = []
    for length in 13_000, 13_000, 130_000:
        tracemalloc.start()
        (copies,) = through_noise([Message(bytes(length), 0.25, {0: 9})], np.random.default_rng(0))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert copies == {0: bytes(length)}
    assert peaks[2] < 1.1 * peaks[1]


def test_a_long_run_says_so_first_and_shows_progress(monkeypatch):
    monkeypatch.setattr(qam_carrier, "_LONG_SECONDS", 0.01)
    seen, link = [], QamLink(SNR_DB, 1e6, rng=0)
    with pytest.warns(UserWarning, match="may have to decode .* blocks") as notes:
        simulate(
            LIBRARY, planned(), link=link, progress=lambda *now: seen.append((len(notes), *now))
        )
    assert seen[0][0] == 1 and seen[5][1] / seen[5][2] == 0.9 and seen[-1][1] == seen[-1][2]


@pytest.mark.slow
def test_the_commands_take_the_link(cli):
    common = "--t 1 --snr-db 20,10,4 --link qam --json"
    video = "--frames 5 --scale 0.5 --video-rate 400k"
    ran = json.loads(cli(f"run {common} {video} --bandwidth 100kHz --time-limit 80%").stdout)
    assert ran["verified"] and ran["qoe"] and ran["duration"] <= ran["time_limit"]
    streamed = json.loads(
        cli(f"stream {common} {video} --segments 2 --segment-duration 0.2 --time-limit 2").stdout
    )
    assert streamed["verified"] and streamed["qoe"]
    for workers in 1, 2:
        cli(
            f"sweep {common} --users 3 --trials 2 --descriptor-bytes 1kB",
            "--workers",
            workers,
            "--out",
            f"{workers}.csv",
        )
    first, second = (pd.read_csv(f"{n}.csv").drop(columns="solve_seconds") for n in (1, 2))
    assert sorted(map(str, first.values.tolist())) == sorted(map(str, second.values.tolist()))
    assert first.intact.all() and first.qoe.any()
    for command in "run", "stream", "sweep --out b.csv":
        for more in "--loss 1%", "--gap-db 1", "--planner superposition", "--repair arq":
            cli(f"{command} {common} --users 3 {more}", code=2)
    assert (
        "--link qam needs each user's SNR"
        in cli("run --t 1 --capacities 1,1 --link qam", code=2).stderr
    )
    assert (
        "a real size" in cli(f"sweep {common} --users 3 --trials 1 --workers 1 --out c.csv").stderr
    )


def test_long_streams_and_sweeps_say_so_first(cli, monkeypatch):
    monkeypatch.setattr(qam_carrier, "_LONG_SECONDS", 0.02)
    stream = "stream --t 1 --snr-db 20,20 --link qam --frames 1 --scale 0.1 --segment-duration 0.04"
    sweep = "sweep --t 1 --users 2 --snr-db 20 --link qam --descriptor-bytes 1kB --workers 1"
    for count in 1, 20:
        for line in f"{stream} --time-limit 999 --segments", f"{sweep} --out {count}.csv --trials":
            assert ("blocks of symbols" in cli(line, count).stderr) == (count > 1)


def test_a_long_packet_shows_progress_within_it():
    library, link, seen = Library.from_bytes([bytes(40_000)]), QamLink(-1.5, 1e6, rng=0), []
    scheme = schemes.centralized(1, 0)
    plan = solve(scheme, link.goodput(Delivery(library, scheme)))
    simulate(library, plan, link=link, progress=lambda done, total: seen.append(done / total))
    assert seen == [0.2, 0.5, 0.8, 0.9, 1]


def test_a_codeword_that_serves_nobody_takes_its_airtime_and_is_no_error():
    codewords = [([(0, 1)], 20), ([(0, 2)], 10), ([(0, 3)], 20)]
    plan = Plan.from_codewords(FOUR, [10, 0, 0, 0], None, codewords)
    result = simulate(LIBRARY, plan, link=QamLink(SNR_DB, 1e6, rng=0))
    assert result.verified and result.qoe_per_user == (1, 0, 0, 0) and result.load == 0.75
