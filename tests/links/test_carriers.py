"""Whatever carries a round, nothing is verified that the link could not have carried."""

import copy
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import ccsim
from ccsim import DatagramLink, Delivery, Library, Link, Plan, QamLink, schemes, simulate, solve
from ccsim.planners import beamforming, nested, superposition
from tests.cases import random_files
from tests.test_promise import PassesOn

FOUR, PAIR = schemes.centralized(4, 1), schemes.refined(schemes.centralized(2, 1), 4)
LIBRARY = Library.from_bytes(random_files(*[8000] * 4))
BUILT_IN = [(DatagramLink, ([9] * 4, 0)), (QamLink, (30, 1e6))]


@pytest.mark.parametrize("wrap", [lambda link: link, PassesOn])
def test_superposed_layers_are_held_to_a_link_together(wrap):
    plan = superposition(FOUR, [30, 20, 10, 0], 0.15)
    weaker = [3.52, 3.52, 1.76, 0.01]
    result = simulate(LIBRARY, plan, link=wrap(Link(weaker)))
    same_snrs = simulate(LIBRARY, plan, channel=10 * np.log10(2 ** np.array(weaker) - 1))
    assert plan.qoe_per_user == (3, 3, 1, 0) and not result.verified
    assert result.qoe_per_user == same_snrs.qoe_per_user == (0, 1, 0, 0)
    assert simulate(LIBRARY, plan, link=wrap(Link(plan.capacities))).verified


@pytest.mark.parametrize("wrap", [lambda link: link, PassesOn])
def test_nested_rates_are_held_to_a_link_together(wrap):
    plan = nested(PAIR, [1, 0.25], 0.5)
    with warnings.catch_warnings(action="error"):
        assert simulate(LIBRARY, plan, link=wrap(Link([0.8, 0.25]))).qoe_per_user == (0, 1)
        assert simulate(LIBRARY, plan, link=wrap(Link([1, 0.25]))).verified


def test_a_link_does_not_hide_the_channel_that_was_given_for_nested_rates():
    plan = nested(PAIR, [1, 0.25], 0.5)
    assert simulate(LIBRARY, plan, link=Link([9, 9]), channel=[0.8, 0.25]).qoe_per_user == (0, 1)


def test_a_link_without_capacities_is_said_not_to_judge_signals_that_overlap():
    class ByRate:
        def send(self, packet):
            return [packet.data if packet.rate <= most else None for most in (0.8, 0.25)]

    with pytest.warns(UserWarning, match="ByRate does not leave .* so it cannot judge"):
        simulate(LIBRARY, nested(PAIR, [1, 0.25], 0.5), link=ByRate())
    with warnings.catch_warnings(action="error"):
        assert simulate(LIBRARY, solve(PAIR, [0.8, 0.25]), link=ByRate()).verified


@pytest.mark.parametrize(("kind", "arguments"), BUILT_IN)
def test_an_overridden_send_is_obeyed(kind, arguments, monkeypatch):
    def drop(self, packet):
        return [None] * 4

    plan, patched = solve(FOUR, [1] * 4), kind(*arguments)
    assert simulate(LIBRARY, plan, link=patched).verified
    patched.send = lambda packet: drop(None, packet)
    for link in type("Dropping", (kind,), {"send": drop})(*arguments), patched:
        assert simulate(LIBRARY, plan, link=link).lost_per_user == (3, 3, 3, 3)
    monkeypatch.setattr(kind, "send", drop)
    assert not simulate(LIBRARY, plan, link=kind(*arguments)).qoe


@pytest.mark.parametrize(("kind", "arguments"), BUILT_IN)
def test_an_overridden_airtime_is_obeyed(kind, arguments):
    slow = type("Slow", (kind,), {"airtime": lambda self, packet: 1})(*arguments)
    result = simulate(LIBRARY, solve(FOUR, [1] * 4, 2.5), link=slow)
    assert (result.duration, result.qoe, result.verified) == (6, 4, False)


@pytest.mark.parametrize(("kind", "arguments"), [(DatagramLink, ([1] * 4, 0)), (QamLink, (40,))])
def test_a_wrapper_cannot_hide_how_long_a_built_in_link_took(kind, arguments):
    too_fast = solve(FOUR, [100] * 4, "100%")
    result = simulate(LIBRARY, too_fast, link=PassesOn(kind(*arguments)))
    assert not result.qoe and result.duration > 10 * too_fast.duration


@pytest.mark.parametrize(("kind", "arguments"), [(DatagramLink, ([1] * 4, 0)), (QamLink, (40,))])
def test_an_airtime_cannot_shorten_what_a_built_in_link_took(kind, arguments):
    too_fast = solve(FOUR, [100] * 4, "100%")
    hasty = type("Hasty", (kind,), {"airtime": lambda self, packet: packet.duration})(*arguments)
    wrapped = PassesOn(kind(*arguments))
    wrapped.airtime = lambda packet: 0
    for link in hasty, wrapped:
        result = simulate(LIBRARY, too_fast, link=link)
        assert not result.qoe and result.duration > 10 * too_fast.duration


def test_repeats_on_one_link_add_up_in_any_thread_and_two_links_send_side_by_side():
    def duration_over(*links):
        class InThreads:
            batch = 1

            def send(self, packet):
                with ThreadPoolExecutor(1) as pool:
                    return list(pool.map(lambda link: link.send(copy.deepcopy(packet)), links))[-1]

        return simulate(LIBRARY, solve(FOUR, [100] * 4), link=InThreads()).duration

    one, other = DatagramLink([1] * 4, 0), DatagramLink([1] * 4, 0)
    assert duration_over(one) > 1.5
    assert duration_over(one, one) == pytest.approx(2 * duration_over(one))
    assert duration_over(one, other) == pytest.approx(duration_over(one))


def test_a_packet_that_a_subclass_keeps_from_its_datagrams_takes_its_planned_time():
    class Bypass(DatagramLink):
        def send(self, packet):
            return [packet.data] * 4

    assert simulate(LIBRARY, solve(FOUR, [1] * 4), link=Bypass([1] * 4, 0)).duration == 1.5


@pytest.mark.parametrize(("kind", "arguments"), BUILT_IN)
def test_a_wrapper_does_not_let_signals_share_a_link_that_cannot_carry_them(kind, arguments):
    delivery = Delivery(LIBRARY, FOUR)
    with pytest.raises(ValueError, match=f"must not be a {kind.__name__} for a plan with powers"):
        delivery.send(superposition(FOUR, [30, 20, 10, 0]), PassesOn(kind(*arguments)))
    assert not delivery.elapsed


def test_two_links_in_one_cannot_judge_signals_that_overlap():
    class Both:
        def send(self, packet):
            pairs = zip(Link([0.8, 0.25]).send(packet), Link([9, 9]).send(packet), strict=True)
            return [first and second for first, second in pairs]

    with pytest.warns(UserWarning, match="a Both does not leave each packet to the send of one"):
        simulate(LIBRARY, nested(PAIR, [1, 0.25], 0.5), link=Both())


@pytest.mark.parametrize(("now", "qoe"), [((0.8, 0.25), (0, 1)), ((1, 0.25), (4, 1))])
@pytest.mark.parametrize("before", [[0, 0], [9, 9]])
@pytest.mark.parametrize("asks_its_parent", [True, False])
def test_a_link_is_held_to_the_capacities_that_it_has_while_it_sends(
    before, now, qoe, asks_its_parent
):
    class Changing(Link):
        def send(self, packet):
            self.capacities = now
            by_rate = [packet.data if packet.rate <= most else None for most in now]
            return super().send(packet) if asks_its_parent else by_rate

    with warnings.catch_warnings(action="error"):
        result = simulate(LIBRARY, nested(PAIR, [1, 0.25], 0.5), link=Changing(before))
    assert result.qoe_per_user == qoe


@pytest.mark.parametrize("unused", [(0, 0, 0, 0), np.ones((5, 4)), None])
def test_capacities_that_a_subclass_does_not_obey_are_not_held_against_it(unused):
    class Flawless(Link):
        def send(self, packet):
            return [packet.data] * 4

    link = Flawless([1])
    link.capacities = unused
    with pytest.warns(UserWarning, match="cannot judge signals that overlap"):
        assert simulate(LIBRARY, superposition(FOUR, [30, 20, 10, 0], 0.15), link=link).verified


def planned_capacities(**options):
    seen = []

    def planner(situation):
        seen.append(situation.capacities)
        return solve(situation)

    ccsim.stream(LIBRARY, FOUR, [[2] * 4] * 3, planner=planner, rng=5, **options)
    return np.array(seen)


@pytest.mark.parametrize(
    "options", [{"margin": 0.25}, {"noise_db": 2}, {"margin": 0.1, "noise_db": 1}]
)
def test_one_link_for_a_stream_obeys_the_margin_and_the_noise_as_its_name_does(options):
    by_name = planned_capacities(link="datagrams", loss=0.1, **options)
    link = DatagramLink([2] * 4, 0.1, rng=0)
    assert planned_capacities(link=link, **options) == pytest.approx(by_name)
    assert planned_capacities(link=lambda situation, rng: link, **options) == pytest.approx(by_name)
    fresh = planned_capacities(link=lambda situation, rng: DatagramLink([2] * 4, 0.1), **options)
    assert fresh == pytest.approx(by_name)
    assert planned_capacities(link=link) != pytest.approx(by_name)


@pytest.mark.parametrize("option", ["delay", "gap_db"])
def test_an_option_that_one_link_makes_idle_gets_a_warning(option):
    with pytest.warns(UserWarning, match=f"{option} changes no plan"):
        planned_capacities(link=DatagramLink([2] * 4, 0), **{option: 1})


class HalfSpeed(Link):
    def airtime(self, packet):
        return 2 * packet.duration


@pytest.mark.parametrize("stops", [[1.3], [1.0, 1.3], [0.5, 0.9, 1.0, None]])
def test_a_links_pace_is_kept_from_round_to_round(stops):
    delivery, link = Delivery(LIBRARY, FOUR, time_limit=1.3), HalfSpeed([1] * 4)
    for until in stops:
        delivery.send(solve(FOUR, [1] * 4, held=delivery.held), link, until=until)
    result = delivery.result()
    assert (result.duration, result.qoe, result.verified) == (1, 4, stops[-1] is not None)


@pytest.mark.parametrize("step", [None, 0.3])
def test_one_slow_packet_does_not_stop_a_link_for_good(step):
    class Stalls(Link):
        batch = 1
        delays = iter([5])

        def airtime(self, packet):
            return packet.duration + next(self.delays, 0)

    delivery, link = Delivery(LIBRARY, FOUR, time_limit=7), Stalls([1] * 4)
    for _ in range(9):
        plan = solve(FOUR, [1] * 4, held=delivery.held)
        delivery.send(plan, link, until=step and delivery.elapsed + step)
    assert (delivery.elapsed, delivery.result().verified, delivery.held.all()) == (6.5, True, True)


def test_each_link_has_its_own_pace():
    delivery, slow = Delivery(LIBRARY, FOUR, time_limit=1.3), HalfSpeed([1] * 4)
    for link, until in (slow, 0.5), (Link([1] * 4), 1), (slow, 1.3):
        delivery.send(solve(FOUR, [1] * 4, held=delivery.held), link, until=until)
    assert (delivery.elapsed, delivery.result().qoe) == (1, 6)


def test_signals_that_overlap_are_expected_to_keep_the_pace_too():
    scheme = schemes.refined(FOUR, 2)
    plan, delivery = nested(scheme, [4, 2, 1, 1]), Delivery(LIBRARY, scheme)
    for until in np.linspace(0.3, 1, 8) * 2 * plan.duration:
        delivery = Delivery(LIBRARY, scheme)
        delivery.send(plan, HalfSpeed([9] * 4), until=until)
        assert 0 < delivery.elapsed <= until * (1 + 1e-9)


def cautious(situation):
    """All descriptors singly, at a rate that all can hear, though it says that some cannot."""
    lacking = zip(*np.nonzero(~situation.scheme.placement.T), strict=True)
    codewords = [([(user, index)], situation.capacities.min()) for user, index in lacking]
    return Plan.from_codewords(situation.scheme, 0.9 * situation.capacities, None, codewords)


def presumptuous(situation):
    """It takes user 0 to hold a descriptor that it lacks."""
    held = situation.scheme.placement.copy()
    held[1, 0] = True
    xor = [([(0, 1), (0, 2)], situation.capacities[0])]
    return Plan.from_codewords(situation.scheme, situation.capacities, None, xor, held=held)


def overlong(situation):
    return nested(situation.scheme, situation.capacities)


@pytest.mark.filterwarnings("ignore:this plan was made for users who hold more")
@pytest.mark.parametrize(
    ("planner", "limit", "qoe"), [(cautious, np.inf, 12), (presumptuous, 9, 0), (overlong, 1, None)]
)
def test_planning_alone_scores_a_plan_of_ones_own_as_bytes_do(planner, limit, qoe, folder):
    grid = {"users": 4, "t": 1, "planner": planner, "time_limit": limit, "trials": 5, "workers": 1}
    ccsim.sweep("bytes.csv", **grid)
    ccsim.sweep("plans.csv", **grid, plan_only=True)
    sent, planned = pd.read_csv("bytes.csv"), pd.read_csv("plans.csv")
    assert planned.qoe_by_rank.equals(sent.qoe_by_rank)
    assert qoe is None or planned.qoe.tolist() == [qoe] * 5


GAINS = 3 * ccsim.channels.rayleigh_gains(4, 2, rng=1)


@pytest.mark.parametrize(
    ("plan", "channel"),
    [
        (superposition(FOUR, [30, 20, 10, 0]), [30, 20, 10, -3]),
        (nested(schemes.refined(FOUR, 2), [4, 3, 2, 1]), [4, 3, 1, 1]),
        (beamforming(schemes.multi_antenna(4, 1, 2), GAINS), GAINS * [[1], [1], [0.1], [1]]),
    ],
)
def test_a_delivery_takes_the_true_channel_as_simulate_does(plan, channel):
    delivery = Delivery(LIBRARY, plan.scheme)
    delivery.send(plan, channel=channel)
    assert delivery.result() == simulate(LIBRARY, plan, channel=channel)
    assert 0 < delivery.result().qoe < plan.qoe


def test_a_channel_for_a_plain_plan_is_refused_and_changes_nothing():
    delivery = Delivery(LIBRARY, FOUR)
    with pytest.raises(ValueError, match=r"channel must be left out .* link=Link\(capacities\)"):
        delivery.send(solve(FOUR, [1] * 4), channel=[1] * 4)
    assert not delivery.elapsed


def test_a_goodput_of_ones_own_suits_nested_rates_but_not_powers():
    class Tired(Link):
        def goodput(self, server):
            return [0.5 * rate for rate in self.capacities]

    options = {"library": LIBRARY, "scheme": PAIR, "trace": [[2, 1]], "link": Tired([2, 1])}
    assert ccsim.stream(**options, planner="nested", time_limit=0.5).delivered.tolist() == [[4, 2]]
    with pytest.raises(ValueError, match="no goodput for the planner superposition"):
        ccsim.stream(**options, planner="superposition")
