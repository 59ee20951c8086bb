"""A link of datagrams, against closed forms, and in everything that takes a link."""

import itertools
import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

import ccsim
from ccsim import DatagramLink, Library, Server, schemes, simulate, solve
from ccsim._links.probe import carrier_for
from ccsim._links.round import Round
from ccsim.channels._channel import Channel
from tests.cases import random_files

REPAIRS = "none", "fec", "arq", "rateless"
SOURCES, SYMBOL = 64, 1344  # With its header, a codeword here just fills one block.
FOUR = schemes.centralized(4, 1)


def library_for(scheme, descriptor_bytes):
    return Library.from_bytes(random_files(*[descriptor_bytes * scheme.descriptors] * scheme.users))


LIBRARY = library_for(FOUR, 20_000)


def hears_enough(loss, burst):
    """For m = 0 to 999: the chance of hearing SOURCES of m datagrams."""
    if burst is None:
        return binom.sf(SOURCES - 1, np.arange(1000), 1 - loss)
    onset, chances = loss / (burst * (1 - loss)), []
    states = {(0, "good"): 1 - loss, (0, "bad"): loss}
    for _ in range(1000):
        chances.append(1 - sum(states.values()))
        later = dict.fromkeys(itertools.product(range(SOURCES), ["good", "bad"]), 0)
        for (heard, state), chance in states.items():
            heard, to_bad = (heard + 1, onset) if state == "good" else (heard, 1 - 1 / burst)
            if heard < SOURCES:
                later[heard, "bad"] += chance * to_bad
                later[heard, "good"] += chance * (1 - to_bad)
        states = later
    return np.array(chances)


def mean_datagrams(repair, losses, burst):
    each = np.array([hears_enough(loss, burst) for loss in losses])
    if repair == "fec":
        return np.argmax((each >= 0.99).all(axis=0))
    if repair == "rateless":
        return (1 - each.prod(axis=0)).sum()
    if repair == "none":
        return SOURCES
    if burst is not None:
        return arq_in_bursts(losses, burst)
    sets = (s for n in range(len(losses)) for s in itertools.combinations(losses, n + 1))
    return SOURCES * sum((-1) ** (len(s) + 1) / (1 - math.prod(s)) for s in sets)


def arq_in_bursts(losses, burst, blocks=3000):
    """There is no closed form, so this plays it out on sets."""
    rng, is_bad, count = np.random.default_rng(0), [False] * len(losses), 0
    draws = iter(rng.random((2 * SOURCES * blocks, len(losses))).tolist())
    onsets = [loss / (burst * (1 - loss)) for loss in losses]
    for _ in range(blocks):
        lacking = [set(range(SOURCES)) for _ in losses]
        while symbols := sorted(set().union(*lacking)):
            for symbol, draw in zip(symbols, draws, strict=False):
                for k, onset in enumerate(onsets):
                    is_bad[k] = draw[k] < (1 - 1 / burst if is_bad[k] else onset)
                    lacking[k] -= set() if is_bad[k] else {symbol}
            count += len(symbols)
    return count / blocks


@pytest.mark.parametrize(
    ("losses", "burst"), [([0.05] * 2, None), ([0.05] * 2, 8), ([0.02, 0.3], None)]
)
@pytest.mark.parametrize("repair", REPAIRS)
@pytest.mark.slow
def test_the_mean_airtime_is_the_oracles(repair, losses, burst):
    scheme, count = schemes.centralized(2, 1), 1000 if burst else 400
    server = Server(library_for(scheme, SOURCES * SYMBOL - 51), scheme)
    (packet,) = server.transmit(solve(scheme, [1, 1]))
    clean = DatagramLink([1, 1], 0, repair=repair)
    link = DatagramLink([1, 1], losses, burst=burst, repair=repair, rng=1)
    assert len(packet.data) == SOURCES * SYMBOL and clean.send(packet) == [packet.data] * 2
    channel = Channel(np.ones(2))
    carried = carrier_for(link).carry(Round([packet] * count, channel, channel))
    ratio = carried.seconds / count / clean.airtime(packet)
    assert ratio == pytest.approx(mean_datagrams(repair, losses, burst) / SOURCES, rel=0.01)
    arrived, loss = len(carried.inboxes[0]) / count, losses[0]
    onset = loss if burst is None else loss / (burst * (1 - loss))
    expected = (1 - loss) * (1 - onset) ** (SOURCES - 1) if repair == "none" else 1
    assert arrived == pytest.approx(expected, abs=0.05 if repair == "none" else 0.02)


@pytest.mark.parametrize("repair", ["fec", "rateless"])
def test_a_plan_at_the_goodput_mostly_arrives_in_time(repair):
    scheme, arrived, allotted = schemes.centralized(6, 2), 0, 0
    library = library_for(scheme, 100_000)
    for seed in range(3):
        link = DatagramLink([1] * 6, np.linspace(0.02, 0.3, 6), repair=repair, rng=seed)
        plan = solve(scheme, link.goodput(Server(library, scheme)), "80%")
        result = simulate(library, plan, link=link)
        assert result.intact and result.duration <= plan.time_limit * (1 + 1e-9)
        arrived, allotted = arrived + result.qoe, allotted + plan.qoe
    assert arrived >= 0.95 * allotted


@pytest.mark.parametrize("repair", REPAIRS)
def test_without_loss_the_goodput_is_exact_and_every_bit_is_counted(repair):
    link, server = DatagramLink([2] * 4, 0, repair=repair), Server(LIBRARY, FOUR)
    for plan in (
        solve(FOUR, link.goodput(server), "100%"),
        ccsim.planners.shared_demands(FOUR, link.goodput(server), [0, 0, 1, 1], "100%"),
    ):
        result = simulate(LIBRARY, plan, link=link)
        assert result.verified and result.duration == pytest.approx(plan.duration, rel=2e-3)
        assert result.payload_bits == len(plan.codewords()) * 160_000
        assert result.payload_bits + result.header_bits == pytest.approx(
            2 * 640e3 * result.duration
        )


def test_it_stops_at_the_limit_and_until_withdraws():
    plan = solve(FOUR, [1] * 4, "100%")
    late = simulate(LIBRARY, plan, link=DatagramLink([1] * 4, 0.2, rng=0))
    assert 0.8 * plan.duration < late.duration <= plan.duration and sum(late.lost_per_user) == 4
    delivery = ccsim.Delivery(LIBRARY, FOUR)
    link = DatagramLink([1] * 4, 0.2, round_trip=0.05, rng=0)
    delivery.send(plan, link, until=0.9)
    assert delivery.elapsed <= 0.9 and delivery.result().verified and delivery.result().qoe
    delivery.send(solve(FOUR, [1] * 4, held=delivery.held), link)
    assert delivery.held.all() and delivery.result().verified


def test_a_round_trip_costs_a_few_waits_and_not_one_for_each_codeword():
    scheme = schemes.centralized(8, 2)
    library, plan = library_for(scheme, 5000), solve(scheme, [1] * 8)
    quick, slow = (
        simulate(library, plan, link=DatagramLink([1] * 8, 0.05, round_trip=seconds, rng=0))
        for seconds in (0, 0.1)
    )
    assert slow.verified and quick.duration < slow.duration < quick.duration + 0.8


@pytest.mark.parametrize(("capacities", "loss"), [([1, 1, 1, 0], 0), ([1] * 4, [0, 0, 0, 1])])
def test_a_user_out_of_reach_holds_nobody_up(capacities, loss):
    link = DatagramLink(capacities, loss)
    assert link.goodput(Server(LIBRARY, FOUR))[3] == 0
    assert simulate(LIBRARY, solve(FOUR, [1] * 4), link=link).lost_per_user == (0, 0, 0, 3)


def test_what_it_cannot_do_is_said():
    with pytest.raises(ValueError, match="must not be a DatagramLink"):
        simulate(LIBRARY, ccsim.planners.superposition(FOUR, 0), link=DatagramLink([1] * 4, 0))
    with pytest.raises(ValueError, match="the scheme's 4 users, not 2"):
        simulate(LIBRARY, solve(FOUR, [1] * 4), link=DatagramLink([1, 1], 0))
    with pytest.raises(ValueError, match="burst must be at least 4 for a loss of 0.8"):
        DatagramLink([1], 0.8, burst=2)
    with pytest.warns(UserWarning, match="round trip has no effect"):
        DatagramLink([1], 0.1, repair="fec", round_trip=1)


def test_a_stream_plans_with_the_goodput_of_its_estimate():
    planned = []

    def planner(situation):
        planned.append(situation.capacities[0])
        return solve(situation)

    options = {"planner": planner, "link": "datagrams", "loss": 0.1, "delay": 1, "time_limit": 9}
    assert ccsim.stream(LIBRARY, FOUR, [[1] * 4, [2] * 4], **options, rng=0).verified
    assert planned == [DatagramLink([1] * 4, 0.1).goodput(Server(LIBRARY, FOUR))[0]] * 2


def test_the_commands_take_the_link(cli):
    flags = "--t 1 --users 3 --link datagrams --loss 20% --burst 3 --round-trip 1ms"
    for command in "run --capacities 1", "stream --capacities 9 --segments 2 --frames 2":
        assert json.loads(cli(f"{command} {flags} --json").stdout)["verified"]
    assert json.loads(cli(f"run --capacities 1 {flags} --json").stdout)["capacities"][0] < 0.8
    line = f"sweep {flags} --repair none,rateless --descriptor-bytes 20kB --trials 3 --workers 1"
    cli(f"{line} --out a.csv")
    assert "6 already there" in cli(f"{line} --out a.csv").stdout
    rows = pd.read_csv("a.csv").groupby("repair")
    assert rows.verified.all().to_dict() == {"none": False, "rateless": True}
    for command in "run", "stream", "sweep --out b.csv":
        assert "--link" in cli(f"{command} --t 1 --users 3 --repair fec", code=2).stderr
        assert "share the air" in cli(f"{command} {flags} --planner superposition", code=2).stderr


def test_run_has_the_margin_and_the_datagram_size_of_serve(cli):
    line = "run --t 1 --capacities 2,2 --link datagrams --json"
    plain, careful, small = (
        json.loads(cli(f"{line} {more}").stdout)
        for more in ("", "--margin 10%", "--datagram-bytes 200")
    )
    assert careful["capacities"] == pytest.approx([0.9 * c for c in plain["capacities"]])
    assert small["header_bits"] > 5 * plain["header_bits"] and small["verified"]


@pytest.mark.slow
@pytest.mark.parametrize(("margin", "least", "most"), [(0, 0.135, 0.19), (0.25, 0, 0)])
def test_the_manuals_share_of_late_descriptors_and_its_margin(margin, least, most):
    scheme = schemes.centralized(6, 2)
    library, losses = library_for(scheme, 20_000), np.linspace(0.02, 0.3, 6)
    server, late, planned = Server(library, scheme), 0, 0
    for seed, share in enumerate(["50%", "80%", "100%"] * 4):
        link = DatagramLink(server.capacities(np.linspace(4e6, 20e6, 6)), losses, rng=seed)
        goodput = np.array(link.goodput(server))
        plan = solve(scheme, (1 - margin) * goodput, solve(scheme, goodput, share).time_limit)
        late += sum(simulate(library, plan, link=link).lost_per_user)
        planned += plan.qoe
    assert least <= late / planned <= most
