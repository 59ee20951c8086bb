"""What ccsim promises, checked without trusting its own verdict.

A video is cut into P *descriptors*. Each user has some of them in its cache, and wants the rest of
one video. The server broadcasts *codewords*, each the XOR of some descriptors. A user's *capacity*
is the videos per second that its channel carries, so a codeword at the rate c takes 1 / (P c)
seconds, and only users with a capacity of at least c can hear it.

The promise has two parts:

1. Each user recovers exactly the descriptors that it is allotted, bit for bit, within the limit.
2. No user gains more than its true capacity times the time allows, whatever was planned.

This file uses public names only, keeps its own clock, and works the allotments out for itself.
"""

import csv
import itertools
import math
import tempfile
import warnings
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ccsim
from ccsim import planners, schemes

VIDEOS = ccsim.Library.synthetic(files=4, frames=2, width=64, height=48)
ROUNDING = 1 + 1e-9

# Part 1: each user recovers exactly what it is allotted.


class Codeword(NamedTuple):
    rate: int
    descriptor_for: dict[int, int]  # by user


def codewords_of(schedule, capacities):
    """For each group, the XOR for its j strongest members. The fastest ones go first."""
    codewords = []
    for group, j in zip(schedule.scheme.groups, schedule.choices, strict=True):
        strongest = sorted(group, key=lambda term: (-capacities[term[0]], term[0]))[:j]
        if strongest:
            weakest_user = strongest[-1][0]
            codewords.append(Codeword(capacities[weakest_user], dict(strongest)))
    return sorted(codewords, key=lambda codeword: -codeword.rate)


def end_times(codewords, scheme):
    """Our own clock, in exact fractions."""
    seconds = (Fraction(1, scheme.descriptors * codeword.rate) for codeword in codewords)
    return list(itertools.accumulate(seconds))


def allotted_by(codewords, user):
    return {each.descriptor_for[user] for each in codewords if user in each.descriptor_for}


def assert_holds_exactly(user, allotted, scheme):
    """A user has its cached and its allotted descriptors, no others, and no wrong bit."""
    cached = set(np.flatnonzero(scheme.placement[:, user.index]).tolist())
    assert set(user.delivered) == allotted
    assert set(user.available) == allotted | cached
    originals = ccsim.Server(VIDEOS, scheme)
    for index, bits in user.available.items():
        assert bits == originals.descriptor(user.demand, index)
    if len(user.available) == scheme.descriptors:
        assert user.clip().psnr_db(VIDEOS.clip(user.demand)) == math.inf


@st.composite
def settings_of_a_delivery(draw):
    users = draw(st.integers(2, 5))
    scheme = schemes.centralized(users, t=draw(st.integers(0, users - 1)))
    capacities = draw(st.lists(st.integers(1, 9), min_size=users, max_size=users))
    demands = draw(st.lists(st.integers(0, 3), min_size=users, max_size=users))
    for_everything = end_times(codewords_of(ccsim.solve(scheme, capacities), capacities), scheme)
    return scheme, capacities, demands, for_everything[-1] * draw(st.integers(0, 22)) / 20


@given(settings_of_a_delivery(), st.sampled_from(["optimal", "sdt", "pdt"]), st.booleans())
def test_each_user_recovers_exactly_its_allotment_within_the_limit(setting, solver, all_hear):
    """If all hear everything, a user also gets codewords that leave it out, to no avail."""
    scheme, capacities, demands, limit = setting
    schedule = ccsim.solve(scheme, capacities, float(limit), solver)
    codewords = codewords_of(schedule, capacities)
    link = ccsim.Link([99] * scheme.users) if all_hear else None
    users = []

    ccsim.simulate(VIDEOS, schedule, demands, link=link, on_user=users.append, quality=False)

    assert all(end <= limit for end in end_times(codewords, scheme))
    assert [user.demand for user in users] == demands
    for user in users:
        assert_holds_exactly(user, allotted_by(codewords, user.index), scheme)


@given(settings_of_a_delivery(), st.sampled_from(["time_limit", "until"]))
def test_a_codeword_that_would_end_too_late_reaches_nobody(setting, cut_by):
    scheme, capacities, demands, moment = setting
    everything = ccsim.solve(scheme, capacities)
    codewords = codewords_of(everything, capacities)
    in_time = codewords[: sum(end <= moment for end in end_times(codewords, scheme))]

    if cut_by == "time_limit":
        delivery = ccsim.Delivery(VIDEOS, scheme, demands, time_limit=float(moment))
        delivery.send(everything)
    else:
        delivery = ccsim.Delivery(VIDEOS, scheme, demands)
        delivery.send(everything, until=float(moment))

    for user in delivery.users:
        assert_holds_exactly(user, allotted_by(in_time, user.index), scheme)


class SlightlySlow(ccsim.Link):
    batch = 1

    def airtime(self, packet):
        return packet.duration * 1.05


@given(settings_of_a_delivery())
def test_a_codeword_that_a_slow_link_makes_late_reaches_nobody(setting):
    scheme, capacities, demands, limit = setting
    schedule = ccsim.solve(scheme, capacities, float(limit))
    codewords = codewords_of(schedule, capacities)
    real_ends = [end * Fraction(105, 100) for end in end_times(codewords, scheme)]
    in_time = codewords[: sum(end <= limit for end in real_ends)]
    users = []

    link = SlightlySlow(capacities)
    ccsim.simulate(VIDEOS, schedule, demands, link=link, on_user=users.append, quality=False)

    for user in users:
        assert_holds_exactly(user, allotted_by(in_time, user.index), scheme)


@pytest.mark.parametrize("until", [0.3, 0.6, 0.9, 1.2])
def test_a_codeword_whose_repair_was_withdrawn_reaches_nobody(until):
    """User 0 loses nothing, so it has a codeword long before the others have had their repair."""
    scheme = schemes.centralized(4, 1)
    everything = ccsim.solve(scheme, [1] * 4)
    codewords = codewords_of(everything, [1] * 4)
    link = ccsim.DatagramLink([1] * 4, [0, 0.5, 0.5, 0.5], datagram_bytes=400, rng=0)
    delivery = ccsim.Delivery(VIDEOS, scheme)

    delivery.send(everything, link, until=until)

    whole = sum(len(user.delivered) for user in delivery.users) // 2  # Each serves two users.
    assert whole < len(codewords)
    for user in delivery.users:
        assert_holds_exactly(user, allotted_by(codewords[:whole], user.index), scheme)


# Part 2: no user gains more than its channel can carry.

SCHEME = schemes.refined(schemes.centralized(4, 1), parts=2)
DEMANDS = [0, 1, 2, 3]


def capacities_at(snr_db):
    """Shannon's."""
    return np.log2(1 + 10 ** (np.asarray(snr_db) / 10))


def one_antenna(snr_db):
    return 10 ** (np.asarray(snr_db)[:, None] / 20)


def single_descriptors(snr_db, limit):
    """By hand and without XORs: each user gets a quarter of the time."""
    capacities, codewords = capacities_at(snr_db), []
    for user, rate in enumerate(capacities):
        lacking = np.flatnonzero(~SCHEME.placement[:, user])
        fitting = int(limit / 4 * rate * SCHEME.descriptors)
        codewords += [([(DEMANDS[user], index)], rate) for index in lacking[:fitting]]
    return ccsim.Plan.from_codewords(SCHEME, capacities, DEMANDS, codewords, limit)


# Each makes a plan from the SNRs that it believes in, and a time limit.
ONE_CODEWORD_AT_A_TIME = {
    "time-sharing": lambda snr_db, limit: ccsim.solve(SCHEME, capacities_at(snr_db), limit),
    "shared-demands": lambda snr_db, limit: planners.shared_demands(
        SCHEME, capacities_at(snr_db), DEMANDS, limit
    ),
    "regrouped": lambda snr_db, limit: planners.regrouped(SCHEME, capacities_at(snr_db), limit),
    "by hand": single_descriptors,
}
SHARING_THE_AIR = {
    "nested": lambda snr_db, limit: planners.nested(SCHEME, capacities_at(snr_db), limit),
    "superposition": lambda snr_db, limit: planners.superposition(SCHEME, snr_db, limit),
    "beamforming": lambda snr_db, limit: planners.beamforming(SCHEME, one_antenna(snr_db), limit),
    "multicast": lambda snr_db, limit: planners.multicast(SCHEME, one_antenna(snr_db), limit),
}
PLANNERS = ONE_CODEWORD_AT_A_TIME | SHARING_THE_AIR


class PassesOn:
    """All that ccsim can see of this link is its `send`."""

    def __init__(self, link):
        self.send = link.send


class CountedDatagrams(ccsim.DatagramLink):
    sent = 0

    def send(self, packet):
        self.sent += 1
        return super().send(packet)


# Each makes a link from the true SNRs.
FOR_ANY_PLAN = {
    "plain": lambda snr_db: ccsim.Link(capacities_at(snr_db)),
    "lossy": lambda snr_db: ccsim.LossyLink(capacities_at(snr_db), 0.1, rng=0),
    "noisy": lambda snr_db: ccsim.NoisyLink(capacities_at(snr_db), 1e-5, rng=0),
    "passed on": lambda snr_db: PassesOn(ccsim.Link(capacities_at(snr_db))),
}
FOR_ONE_AT_A_TIME = {
    "datagrams": lambda snr_db: ccsim.DatagramLink(capacities_at(snr_db), 0.05, rng=0),
    "own datagrams": lambda snr_db: CountedDatagrams(capacities_at(snr_db), 0.05, rng=0),
    "qam": lambda snr_db: ccsim.QamLink(snr_db, rng=0),
}
LINKS = FOR_ANY_PLAN | FOR_ONE_AT_A_TIME


# A driver sends a plan over a link, and returns how many descriptors each user gained.


def by_simulate(plan, link, snr_db, limit):
    users = []
    ccsim.simulate(VIDEOS, plan, link=link, on_user=users.append, quality=False)
    return [len(user.delivered) for user in users]


def by_two_rounds(plan, link, snr_db, limit):
    delivery = ccsim.Delivery(VIDEOS, SCHEME, time_limit=limit)
    delivery.send(plan, link, until=limit / 3)
    delivery.send(plan, link)
    return [len(user.delivered) for user in delivery.users]


def by_stream(plan, link, snr_db, limit):
    users = []
    options = {"planner": lambda situation: plan, "link": link, "on_user": users.append}
    files = ccsim.Library.from_bytes([bytes([n]) * 8000 for n in DEMANDS])
    ccsim.stream(files, SCHEME, [capacities_at(snr_db)], time_limit=limit, **options)
    return [len(user.delivered) for user in users]


def by_sweep(plan, link, snr_db, limit):
    grid = {"scheme": SCHEME, "channel": "fixed", "snr_db": [list(snr_db)], "time_limit": limit}
    options = {"planner": lambda situation: plan, "link": lambda situation, rng: link}
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "rows.csv")
        done = ccsim.sweep(file, **grid, **options, descriptor_bytes=1000, trials=1, workers=1)
        for failure in done.failures:  # A sweep goes on after a trial that raises.
            raise ValueError(failure.partition("ValueError: ")[2])
        (row,) = csv.DictReader(file.read_text().splitlines())
    return list(map(int, row["qoe_by_rank"].split()))  # The strongest user is the first.


DRIVERS = [by_simulate, by_two_rounds, by_stream, by_sweep]
PAIRS = [
    *itertools.product(PLANNERS, FOR_ANY_PLAN),
    *itertools.product(ONE_CODEWORD_AT_A_TIME, FOR_ONE_AT_A_TIME),
]


def assert_could_be_carried(gained, capacities, seconds):
    most = np.asarray(capacities) * seconds * SCHEME.descriptors
    assert (np.asarray(gained) <= most * ROUNDING).all(), f"{gained} is more than {most}"


@pytest.mark.parametrize(("planner", "link"), PAIRS)
@settings(max_examples=settings().max_examples // 10)
@given(
    true_db=st.lists(st.integers(-10, 25), min_size=4, max_size=4).map(sorted).map(np.flip),
    hope_db=st.lists(st.sampled_from([0, 3, 10, 20]), min_size=4, max_size=4),
    limit=st.sampled_from([0.05, 0.15, 0.4]),
)
def test_no_user_gains_more_than_its_channel_carries(planner, link, true_db, hope_db, limit):
    for driver in DRIVERS:
        with warnings.catch_warnings(action="ignore"):
            plan = PLANNERS[planner](true_db + hope_db, limit)
            gained = driver(plan, LINKS[link](true_db), true_db, limit)
        assert_could_be_carried(gained, capacities_at(true_db), limit)


@pytest.mark.parametrize(("planner", "link"), PAIRS)
def test_a_modest_plan_does_arrive(planner, link):
    """So the property above does not hold merely because nothing is ever delivered."""
    true_db = np.array([25, 20, 15, 10])
    with warnings.catch_warnings(action="ignore"):
        plan = PLANNERS[planner](true_db - 8, 0.4)
        for driver in DRIVERS:
            assert sum(driver(plan, LINKS[link](true_db), true_db, 0.4)) > 0


@pytest.mark.parametrize(("planner", "link"), PAIRS)
@pytest.mark.parametrize("until", [0.001, 0.2])
def test_no_user_gains_from_what_was_withdrawn(planner, link, until):
    true_db = np.array([25, 20, 15, 10])
    delivery = ccsim.Delivery(VIDEOS, SCHEME)
    with warnings.catch_warnings(action="ignore"):
        delivery.send(PLANNERS[planner](true_db - 8, 2), LINKS[link](true_db), until=until)
    gained = [len(user.delivered) for user in delivery.users]
    assert_could_be_carried(gained, capacities_at(true_db), until)
    assert delivery.elapsed <= until * ROUNDING


# A channel that changes has a row of capacities for each interval.
INTERVAL = Fraction(1, 8)
ROWS = st.lists(st.lists(st.integers(0, 9), min_size=4, max_size=4), min_size=1, max_size=6)


def integral(rows, user, start, end):
    """The videos that a user's channel carries between two moments. The last row holds for ever."""
    edges = [n * INTERVAL for n in range(len(rows))] + [math.inf]
    overlaps = (min(end, last) - max(start, first) for first, last in itertools.pairwise(edges))
    return sum(row[user] * max(overlap, 0) for row, overlap in zip(rows, overlaps, strict=True))


@given(ROWS, st.lists(st.integers(1, 9), min_size=4, max_size=4), st.integers(0, 9), st.booleans())
def test_a_user_hears_just_the_codewords_that_its_changing_channel_carries(
    rows, hope, pause, has_link
):
    plan, start = ccsim.solve(SCHEME, hope), Fraction(pause, 32)
    delivery = ccsim.Delivery(VIDEOS, SCHEME, trace=rows, interval=float(INTERVAL))

    delivery.wait(float(start))
    delivery.send(plan, ccsim.Link([99] * 4) if has_link else None)

    codewords = codewords_of(plan, hope)
    spans = list(itertools.pairwise(start + end for end in [0, *end_times(codewords, SCHEME)]))
    for user in delivery.users:
        heard = [integral(rows, user.index, *span) * SCHEME.descriptors >= 1 for span in spans]
        assert delivery.heard[:, user.index].tolist() == heard
        carried = list(itertools.compress(codewords, heard))
        assert_holds_exactly(user, allotted_by(carried, user.index), SCHEME)


@pytest.mark.parametrize("link", LINKS)
@settings(max_examples=settings().max_examples // 10)
@given(
    ROWS, st.sampled_from([*ONE_CODEWORD_AT_A_TIME, "opportunistic"]), st.sampled_from([0, 0.05])
)
def test_no_link_carries_more_than_the_changing_channel(link, rows, planner, round_trip):
    """The plans and the links take every user to have a capacity of 10."""
    hope_db, limit = np.full(4, 30), 0.6
    options = {"trace": rows, "interval": float(INTERVAL), "round_trip": round_trip}
    delivery = ccsim.Delivery(VIDEOS, SCHEME, time_limit=limit, **options)
    with warnings.catch_warnings(action="ignore"):
        if planner in PLANNERS:
            delivery.send(PLANNERS[planner](hope_db - 10, limit), LINKS[link](hope_db), until=0.3)
        delivery.run(planner if planner != "by hand" else None, LINKS[link](hope_db))
    for user in delivery.users:
        most = integral(rows, user.index, 0, limit) * SCHEME.descriptors
        assert len(user.delivered) <= most * ROUNDING


def by_serve(site, bit_rates, plan, **options):
    ccsim.serve(site, bit_rates, planner=lambda situation: plan, **options)


def by_host(site, bit_rates, plan, **options):
    with ccsim.host(site, bit_rates, **options) as delivery:
        delivery.send(plan, until=0.1)
        delivery.send(plan)
        delivery.run()


@pytest.mark.parametrize("driver", [by_serve, by_host])
@pytest.mark.parametrize("planner", ONE_CODEWORD_AT_A_TIME)
def test_sockets_carry_no_more_than_their_bit_rates(planner, driver, tmp_path):
    """The plan is for ten times the rates that the server may send at."""
    capacities, limit = np.array([2, 1.5, 1, 0.5]), 0.3
    plan = PLANNERS[planner](10 * np.log10(2 ** (10 * capacities) - 1), limit)
    file_bits = ccsim.Server(VIDEOS, SCHEME).descriptor_bits * SCHEME.descriptors
    caches = ccsim.place(VIDEOS, SCHEME, tmp_path)
    receptions = []

    with ThreadPoolExecutor(4) as pool:
        driver(
            tmp_path,
            capacities * file_bits,
            plan,
            listen="127.0.0.1:0",
            time_limit=limit,
            on_listen=lambda address: receptions.extend(
                pool.submit(ccsim.receive, cache, address) for cache in caches
            ),
        )

    gained = [len(reception.result().user.delivered) for reception in receptions]
    assert_could_be_carried(gained, capacities, limit)
    assert 0 < sum(gained) < plan.qoe


@pytest.mark.parametrize("link", FOR_ONE_AT_A_TIME)
@pytest.mark.parametrize("planner", SHARING_THE_AIR)
def test_a_pair_that_cannot_work_is_refused_by_name_and_as_an_object(planner, link, tmp_path):
    snr_db, limit, refusals = np.array([25, 20, 10, 0]), 0.4, set()
    made = LINKS[link](snr_db)
    trace, grid = [capacities_at(snr_db)], {"scheme": SCHEME, "trials": 1, "workers": 1}

    def refused(function, *arguments, **options):
        with pytest.raises(ValueError, match="one codeword at a time") as error:
            function(*arguments, **options)
        refusals.add(str(error.value))

    with warnings.catch_warnings(action="ignore"):
        for driver in DRIVERS:
            refused(driver, PLANNERS[planner](snr_db, limit), made, snr_db, limit)
        for way in planner, getattr(planners, planner):
            for how in [link] * (link != "own datagrams") + [lambda situation, rng: made]:
                refused(ccsim.stream, VIDEOS, SCHEME, trace, planner=way, link=how)
                refused(ccsim.sweep, tmp_path / "rows.csv", **grid, planner=way, link=how)
            refused(ccsim.stream, VIDEOS, SCHEME, trace, planner=way, link=made)

    assert len(refusals) == 1
