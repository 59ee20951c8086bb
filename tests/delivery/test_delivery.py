"""A live delivery, against a twin that has only sets and integers."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ccsim
from ccsim import Delivery, Library, Link, LossyLink, Plan, _size_limits, schemes, solve
from tests.cases import EXAMPLE, FIVE, any_scheme, example, random_files

FILES = random_files(360, 359, 358)
LIBRARY, PAIR = Library.from_bytes(FILES), schemes.centralized(2, 1)


class TwinUser:
    """A sum of descriptors is an integer with a bit for each. `sums` spans all that it knows."""

    def __init__(self, scheme, user, demand):
        self.count, self.demand, self.sums = scheme.descriptors, demand, []
        for descriptor in np.flatnonzero(scheme.placement[:, user]).tolist():
            for file in range(len(FILES)):
                self.learn([(file, descriptor)])

    def rest(self, terms):
        value = 0
        for file, descriptor in terms:
            value ^= 1 << file * self.count + descriptor
        for known in self.sums:
            value = min(value, value ^ known)
        return value

    def learn(self, terms):
        if value := self.rest(terms):
            self.sums.append(value)

    def held(self):
        return {n for n in range(self.count) if not self.rest([(self.demand, n)])}


class Dropping(Link):
    batch, sent = 1, 0

    def __init__(self, capacities, drops):
        super().__init__(capacities)
        self.drops = drops

    def send(self, packet):
        self.sent += 1
        heard = enumerate(super().send(packet))
        return [None if (self.sent - 1, user) in self.drops else data for user, data in heard]


def solved_round(draw, scheme, capacities, demands, held):
    """A plan, and for each codeword its rate and what it tells each user."""
    limit = draw(st.sampled_from(["30%", "70%", math.inf]))
    plan = solve(scheme, capacities, limit, draw(st.sampled_from(["optimal", "pdt"])), held=held)
    told = []
    for group, count in zip(scheme.groups, plan.choices.tolist(), strict=True):
        needy = [(k, n) for k, n in group if held is None or not held[n, k]]
        served = sorted(needy, key=lambda term: (-capacities[term[0]], term[0]))[:count]
        if served:
            told.append((capacities[served[-1][0]], {k: [(demands[k], n)] for k, n in served}))
    return plan, sorted(told, key=lambda codeword: -codeword[0])


def hand_made_round(draw, scheme, capacities, demands, held):
    term = st.tuples(st.integers(0, len(FILES) - 1), st.integers(0, scheme.descriptors - 1))
    terms = st.lists(term, min_size=1, max_size=draw(st.sampled_from([1, 2, 3, 9])), unique=True)
    codewords = draw(st.lists(st.tuples(terms, st.sampled_from([1, 2, 4])), max_size=10))
    told = [
        (rate, {k: terms for k in range(scheme.users) if rate <= capacities[k]})
        for terms, rate in codewords
    ]
    return Plan.from_codewords(scheme, capacities, demands, codewords, held=held), told


@settings(max_examples=max(400, settings().max_examples))
@given(any_scheme(4), st.data())
@pytest.mark.slow
def test_random_rounds_give_what_the_twin_gets(scheme, data):
    draw, users = data.draw, range(scheme.users)
    each_user = {"min_size": scheme.users, "max_size": scheme.users}
    demands = draw(st.lists(st.integers(0, len(FILES) - 1), **each_user))
    limit = draw(st.sampled_from([math.inf, math.inf, Fraction(1, 2), 2]))
    delivery, now, sent = Delivery(LIBRARY, scheme, demands, time_limit=float(limit)), 0, 0
    real, ideal = ([TwinUser(scheme, k, demands[k]) for k in users] for _ in range(2))
    server = ccsim.Server(LIBRARY, scheme)
    for _ in range(draw(st.integers(1, 5))):
        capacities = draw(st.lists(st.sampled_from([0, 1, 2, 4, 4]), **each_user))
        held = delivery.held if draw(st.booleans()) else None
        make = draw(st.sampled_from([solved_round, hand_made_round]))
        plan, told = make(draw, scheme, capacities, demands, held)
        drops = draw(st.sets(st.tuples(st.integers(0, 5), st.sampled_from(users)), max_size=3))
        until = draw(st.none() | st.integers(0, 12).map(lambda n, now=now: now + Fraction(n, 12)))
        link = Dropping(capacities, drops) if drops else None
        delivery.send(plan, link, until=None if until is None else float(until))

        end = now
        for n, (rate, news) in enumerate(told):
            end += Fraction(1, rate * scheme.descriptors)
            if until is not None and end > until:
                break
            if end <= limit:
                now, sent = end, sent + 1
            for k, terms in news.items():
                ideal[k].learn(terms)
                if end <= limit and (n, k) not in drops:
                    real[k].learn(terms)

        assert delivery.elapsed == pytest.approx(float(now))
        assert [set(np.flatnonzero(column)) for column in delivery.held.T] == [
            user.held() for user in real
        ]
        lost = tuple(len(ideal[k].held() - real[k].held()) for k in users)
        result = delivery.result()
        assert (result.lost_per_user, result.verified, result.intact) == (lost, not any(lost), True)
        assert result.load == pytest.approx(sent / scheme.descriptors)
    for user in delivery.users:
        assert all(bits == server.descriptor(user.demand, n) for n, bits in user.available.items())


def test_one_round_gives_the_result_of_simulate():
    library, schedule = Library.synthetic(5, frames=2, width=16, height=16), example()[1]
    delivery = Delivery(library, FIVE, time_limit=10)
    delivery.send(schedule)
    assert delivery.result().to_dict() == ccsim.simulate(library, schedule).to_dict()
    assert delivery.result(quality=False).psnr_db is None


def test_a_repaired_loss_is_no_loss_and_its_repeat_counts():
    delivery, plan = Delivery(LIBRARY, PAIR), solve(PAIR, [1, 1])
    delivery.send(plan, LossyLink([1, 1], [0, 1]))
    assert (delivery.result().verified, delivery.result().lost_per_user) == (False, (0, 1))
    again = solve(PAIR, [1, 1], held=delivery.held)
    assert again.codewords() == [(((1, 0),), 1)]
    delivery.send(again)
    assert (delivery.result().verified, delivery.result().load) == (True, 1)
    assert [user.file() for user in delivery.users] == FILES[:2]


def test_until_withdraws_and_the_limit_loses():
    plan = solve(FIVE, [1] * 5)
    early, late = Delivery(LIBRARY, FIVE), Delivery(LIBRARY, FIVE, time_limit=0.35)
    early.send(plan, until=0.35)
    late.send(plan)
    assert early.elapsed == late.elapsed == pytest.approx(0.3)
    assert (early.time_left, late.time_left) == (math.inf, pytest.approx(0.05))
    assert (early.result().verified, early.result().qoe) == (True, 9)
    assert (late.result().verified, sum(late.result().lost_per_user)) == (False, 21)


def test_simultaneous_signals_go_out_whole_or_not_at_all():
    scheme = schemes.centralized(3, 1)
    plan, delivery = ccsim.planners.superposition(scheme, [20, 10, 0]), Delivery(LIBRARY, scheme)
    delivery.send(plan, until=0.99 * plan.duration)
    assert (delivery.elapsed, delivery.result().qoe, delivery.result().verified) == (0, 0, True)
    delivery.send(plan, until=plan.duration)
    assert delivery.held.all() and delivery.result().verified


def test_a_better_channel_explains_extras():
    delivery = Delivery(LIBRARY, PAIR)
    delivery.send(Plan.from_codewords(PAIR, [2, 1], None, [([(0, 1), (1, 0)], 2)]), Link([2, 2]))
    result = delivery.result()
    assert (result.verified, result.qoe_per_user, result.allotted_per_user) == (
        True,
        (1, 1),
        (1, 0),
    )


def test_feedback_is_a_copy_and_cannot_be_forged():
    delivery = Delivery(LIBRARY, PAIR)
    forged = delivery.held
    forged[:] = True
    assert np.array_equal(delivery.held, PAIR.placement)
    scheme = schemes.centralized(3, 1)
    delivery, claimed = Delivery(LIBRARY, scheme), scheme.placement.copy()
    claimed[1, 0] = True
    xor = [([(0, 1), (0, 2)], 1)]
    delivery.send(Plan.from_codewords(scheme, [1, 0, 0], None, xor, held=claimed))
    assert (delivery.result().verified, delivery.result().lost_per_user) == (False, (1, 0, 0))


def test_a_wrong_bit_in_a_live_user_fails():
    delivery = Delivery(LIBRARY, PAIR)
    delivery.send(solve(PAIR, [1, 1]))
    delivery.users[1]._decoder.rows[0, 0] ^= 1
    assert (delivery.result().verified, delivery.result().intact) == (False, False)


class Broken(Link):
    batch, sent = 1, 0

    def send(self, packet):
        self.sent += 1
        return super().send(packet) if self.sent < 3 else "nonsense"


@pytest.mark.parametrize(
    ("plan", "options", "message"),
    [
        ("plan", {}, "plan must be a Schedule or a Plan"),
        (solve(PAIR, [1, 1]), {}, "plan must be for"),
        (Plan.from_codewords(FIVE, EXAMPLE, [0] * 5, []), {}, "demands must be"),
        (
            Plan.from_codewords(FIVE, EXAMPLE, [0, 1, 2, 0, 1], [([(3, 0)], 1)]),
            {},
            "0 and 2, not 3",
        ),
        (example()[1], {"until": -1}, "until"),
        (example()[1], {"link": 3}, "link"),
        (example()[1], {"link": Broken(EXAMPLE)}, "link"),
    ],
)
def test_a_round_that_is_refused_changes_nothing(plan, options, message):
    delivery = Delivery(LIBRARY, FIVE)
    before = delivery.result().to_dict()
    with pytest.raises(ValueError, match=message):
        delivery.send(plan, **options)
    assert delivery.result().to_dict() == before


def test_users_that_would_not_fit_together_are_refused(monkeypatch):
    library, scheme = Library.from_bytes([bytes(10**6)] * 30), schemes.centralized(30, 29)
    monkeypatch.setattr(_size_limits, "free_memory", lambda: 4 * 10**8)
    with pytest.raises(ValueError, match="all users alive.*use simulate"):
        Delivery(library, scheme)


@pytest.mark.parametrize(("pace", "until", "qoe"), [(2, 1, 42), (0.5, None, 168)])
def test_the_stop_follows_the_pace_of_a_link(pace, until, qoe):
    class Paced(Link):
        def airtime(self, packet):
            return pace * packet.duration

    scheme = schemes.centralized(8, 2)
    delivery = Delivery(LIBRARY, scheme, time_limit=1.01)
    delivery.send(solve(scheme, [1] * 8), Paced([1] * 8), until=until)
    result = delivery.result()
    assert (result.verified, result.qoe, result.duration) == (True, qoe, pytest.approx(1))


def test_a_member_whom_a_codeword_leaves_out_takes_nothing_from_it():
    scheme = ccsim.schemes.centralized(2, 1)
    server = ccsim.Server(ccsim.Library.from_bytes([b"AB", b"CD"]), scheme)
    user = ccsim.User(server.fill_cache(1))
    user.receive(next(server.transmit(ccsim.solve(scheme, [1, 0]))).data)
    assert not user.delivered
