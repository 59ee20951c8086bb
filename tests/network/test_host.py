"""A `Delivery` whose users are behind sockets."""

import time

import pytest

import ccsim
from ccsim import Library, schemes
from ccsim._network import guest
from tests.cases import random_files
from tests.network.ends import FILES, THREE, hosting, serving


def resending(delivery):
    while (plan := ccsim.solve(delivery.situation)).qoe:
        delivery.send(plan)
    return delivery.result()


def planning_again(delivery):
    while (plan := ccsim.solve(delivery.situation)).qoe:
        moment = delivery.elapsed + 0.1
        delivery.send(plan, until=moment)
        delivery.wait(moment)
    return delivery.result()


def xors_by_hand(delivery):
    now = delivery.situation
    xors = [[(0, 1), (1, 0)], [(0, 2), (2, 0)], [(1, 2), (2, 1)]]
    codewords = [(xor, min(now.capacities)) for xor in xors]
    delivery.send(ccsim.Plan.from_codewords(THREE, now.capacities, now.demands, codewords))
    return delivery.result()


def by_a_planner(delivery):
    return delivery.run("regrouped")


def wait_for(condition):
    end = time.monotonic() + 10
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.02)


@pytest.mark.parametrize("protocol", [resending, planning_again, xors_by_hand, by_a_planner])
def test_one_protocol_is_verified_in_both_worlds(protocol, caches):
    simulated = ccsim.Delivery(Library.from_bytes(FILES), THREE, time_limit=20, trace=[6, 6, 6])
    with hosting(caches, 1.5e6, time_limit=20) as (real, jobs, _):
        results = protocol(simulated), protocol(real)
    assert [(each.verified, each.qoe_per_user) for each in results] == [(True, (2, 2, 2))] * 2
    assert [(job.result().verified, job.result().user.file()) for job in jobs] == [
        (True, file) for file in FILES
    ]
    assert (results[1].rounds > 1) == (protocol is planning_again)


def test_feedback_is_what_users_really_report(folder):
    scheme = schemes.refined(THREE, 10)
    caches = ccsim.place(Library.from_bytes(FILES), scheme, "site")
    with hosting(caches, repair="none", receiving={"loss": 0.2, "rng": 1}) as (delivery, jobs, _):
        delivery.send(ccsim.solve(delivery.situation))
        held, first = delivery.held, delivery.result()
        assert not first.verified and 0 < first.qoe == (held & ~scheme.placement).sum() < 60
        result = resending(delivery)
    assert result.verified and result.load > first.load == pytest.approx(1, abs=0.01)
    assert [job.result().user.file() for job in jobs] == FILES


@pytest.mark.slow
def test_the_clock_is_real_and_users_are_kept_between_calls(caches, impatient):
    with hosting(caches, time_limit=1.5) as (delivery, jobs, _):
        time.sleep(1.2)
        assert (delivery.elapsed, delivery.time_left) == (0, 1.5)
        plan = ccsim.solve(delivery.situation)
        delivery.wait(9)
        assert delivery.elapsed >= 1.5 and not delivery.time_left
        delivery.send(plan)
    assert (delivery.result().verified, delivery.result().qoe) == (False, 0)
    assert [job.result().verified for job in jobs] == [False] * 3


def test_a_late_user_joins_at_the_next_round_with_its_own_demand(caches):
    with hosting(caches[:2], wait=0.5) as (delivery, jobs, call):
        assert resending(delivery).absent == (2,)
        call(caches[2], 0)
        wait_for(lambda: delivery.situation.capacities.all())
        result = resending(delivery)
    assert (result.verified, result.absent, result.demands) == (True, (), (0, 1, 0))
    assert jobs[2].result().user.file() == FILES[0]


@pytest.mark.parametrize("resume", [None, "kept"])
def test_a_restarted_user_joins_again_and_may_keep_what_it_had(resume, folder):
    scheme = schemes.refined(schemes.centralized(1, 0), 10)
    (file,) = random_files(10_000)
    caches = ccsim.place(Library.from_bytes([file]), scheme, "site")
    is_over = []

    def die(done, total):
        if is_over:
            raise KeyboardInterrupt

    with hosting(caches, receiving={"resume": resume, "progress": die}) as (delivery, jobs, call):
        capacities = delivery.situation.capacities
        delivery.send(ccsim.solve(scheme, capacities, "40%"))
        is_over.append(True)
        assert delivery.held.sum() == 4 and isinstance(jobs[0].exception(), KeyboardInterrupt)
        first = delivery._roster.members[0]
        call(caches[0], resume=resume)
        wait_for(lambda: delivery.situation and delivery._roster.members[0] is not first)
        assert delivery.result().allotted_per_user == (0,)
        result = resending(delivery)
    assert "restarted, so only what was allotted since then counts: user 0" in str(result)
    kept = 4 if resume else 0
    assert (result.verified, result.cached_per_user, result.qoe) == (True, (kept,), 10 - kept)
    assert (jobs[1].result().resumed, jobs[1].result().user.file()) == (kept, file)


def test_serve_plans_again_for_what_was_lost(folder):
    caches = ccsim.place(Library.from_bytes(FILES), schemes.refined(THREE, 10), "site")
    with serving(repair="none", replan=True) as (job, call, _):
        calls = [call(cache, loss=0.2, rng=n) for n, cache in enumerate(caches)]
    assert job.result().verified and job.result().rounds > 1
    assert [each.result().user.file() for each in calls] == FILES


def test_what_sockets_cannot_give_is_refused(caches):
    with hosting(caches) as (delivery, _, _):
        plan = ccsim.solve(delivery.situation)
        for name in "users", "heard":
            with pytest.raises(AttributeError, match="see held"):
                getattr(delivery, name)
        for name, value in ("link", ccsim.Link([1, 1, 1])), ("channel", [1, 1, 1]):
            with pytest.raises(ValueError, match=f"{name} must be left out"):
                delivery.send(plan, **{name: value})
        with pytest.raises(ValueError, match="one codeword at a time"):
            delivery.run("nested")
    with pytest.raises(ValueError, match="only within its with block"):
        delivery.send(plan)


def test_a_block_that_raises_gives_no_verdict(caches):
    with pytest.raises(ZeroDivisionError), hosting(caches) as (delivery, jobs, _):
        delivery.send(ccsim.solve(delivery.situation), until=1 / 0)
    assert all("stopped before" in str(job.exception()) for job in jobs)
    with pytest.raises(ValueError, match="broken off"):
        delivery.result()


def test_a_peer_of_the_first_version_takes_one_round_or_is_named(caches, monkeypatch):
    monkeypatch.setattr(guest, "KNOWS_VERSION_2", b"\0\0\0\0")  # So each takes the other for old.
    with serving() as (job, call, _):
        calls = [call(cache) for cache in caches]
    assert job.result().verified and [each.result().user.file() for each in calls] == FILES
    with pytest.warns(UserWarning, match="1.2.0"), serving(replan=True, wait=0.5) as (job, call, _):
        calls = call(caches[0]), call(caches[1], resume="kept")
    assert "no user came within 0.5 s, but for one of ccsim 1.2.0" in str(job.exception())
    assert "is of ccsim 1.2.0, which cannot resume" in str(calls[1].exception())


def test_a_plan_for_nobody_who_is_here_warns_and_takes_its_time(caches):
    with hosting(caches[:1], wait=0.3) as (delivery, _, _):
        assert repr(delivery).startswith("Delivery(3 users at 127.0.0.1:")
        with pytest.warns(UserWarning, match="only users who are not here"):
            delivery.send(ccsim.solve(THREE, [0, 0, 2]))
        assert delivery.elapsed >= 1 / 3


def test_a_user_who_has_been_welcomed_is_waited_for(caches, monkeypatch):
    with hosting(caches[:1], wait=0.3) as (delivery, _, call):
        pinging = guest.Guest.pinging
        monkeypatch.setattr(guest.Guest, "pinging", lambda self: time.sleep(0.3) or pinging(self))
        call(caches[1])
        wait_for(lambda: 1 in delivery._host.members)
        assert delivery.situation.capacities[1]
