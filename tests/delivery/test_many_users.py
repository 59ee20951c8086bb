"""Past a hundred users a delivery takes shortcuts, which must change nothing."""

import json
import pickle
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ccsim
from ccsim import Delivery, Library, Link, LossyLink, Server, schemes, simulate, solve
from ccsim import _size_limits as limits
from ccsim._delivery import decoder, listening
from ccsim._links import link as links
from ccsim._transport.loss import Loss, Runs, SparseRuns
from ccsim.planners import regrouped, shared_demands
from tests.cases import any_scheme, problems, random_files
from tests.planners.test_regrouped import cell_channel, twelve_caches

pytestmark = pytest.mark.filterwarnings("ignore:descriptors=", "ignore:.*pure padding")
LIBRARY = Library.from_bytes(random_files(*[220] * 3))
SHARED = st.builds(
    schemes.shared_caches, st.lists(st.integers(0, 2), min_size=7, max_size=9), st.just(1)
)


class Late(Link):
    """Each user gets the packet before, whomever that was for."""

    batch, last = 2, None

    def send(self, packet):
        heard, self.last = self.last or [None] * len(self.capacities), super().send(packet)
        return heard


LINKS = [
    lambda rates: None,
    lambda rates: Link(np.flip(rates)),
    lambda rates: LossyLink(rates, 0.3, rng=1),
    lambda rates: LossyLink(rates, 0.3, rng=np.random.Generator(np.random.MT19937(1))),
    lambda rates: ccsim.NoisyLink(rates, 0.002, rng=1),
    Late,
]
PLANNERS = [
    solve,
    regrouped,
    lambda scheme, rates, limit: shared_demands(scheme, rates, np.arange(len(rates)) % 3, limit),
]


@given(problems(any_scheme(5) | SHARED), st.sampled_from(PLANNERS), st.sampled_from(LINKS))
def test_the_fast_path_gives_what_the_plain_one_does(problem, planner, make_link):
    plan = planner(*problem)

    def outcome():
        users, delivery = [], Delivery(LIBRARY, plan.scheme)
        once = simulate(LIBRARY, plan, link=make_link(problem[1]), on_user=users.append)
        delivery.send(plan, make_link(problem[1]), until=plan.duration / 2)
        return once, delivery.result(), [user.file() for user in (*users, *delivery.users)]

    plain = outcome()
    with (
        mock.patch.object(limits, "MANY_USERS", 0),
        mock.patch.object(listening, "_LONG_PACKET", 2),
        mock.patch.object(links, "_DRAWS_IN_A_SKIP", 3),
    ):
        assert outcome() == plain


@pytest.mark.parametrize("planner", [solve, regrouped])
@pytest.mark.parametrize("capacities", [cell_channel(600), [1] * 600])
def test_users_parse_little_more_than_their_own_codewords(planner, capacities, monkeypatch):
    parsed, decode = [], decoder.Decoder.decode

    def counting(self, frame):
        parsed.append(len(frame.payloads))  # A payload has one byte.
        decode(self, frame)

    monkeypatch.setattr(decoder.Decoder, "decode", counting)
    result = simulate(LIBRARY, planner(twelve_caches(600), capacities, 15))
    assert result.verified and result.qoe <= sum(parsed) <= 4 * result.qoe


def test_users_of_one_class_share_a_read_only_cache_that_is_not_the_servers():
    kept, scheme = [], twelve_caches(240)
    simulate(LIBRARY, solve(scheme, [1] * 240, 0), on_user=kept.append)
    server = Server(LIBRARY, scheme)
    own = [ccsim.User(server.fill_cache(k)) for k in range(240)]
    for users in kept, Delivery(LIBRARY, scheme).users, own:
        rows = [user._decoder.cache.rows for user in users]
        assert len(set(map(id, rows))) == 12 and rows[3] is rows[15] and users[15].index == 15
        assert not rows[3].flags.writeable and not np.shares_memory(rows[3], LIBRARY._data)
    assert pickle.loads(pickle.dumps(server)).fill_cache(12).descriptor(0, 0) == server.descriptor(
        0, 0
    )


@pytest.mark.parametrize("burst", [1, 1.25, 30])
def test_sparse_runs_lose_as_the_plain_ones_do(burst):
    asked = np.cumsum([1, 1, 1, 2, 5, 40] * 4000).tolist()
    found = []
    for kind in Runs, SparseRuns:
        runs = kind(Loss(0.2, burst), np.random.default_rng(0))
        lost = np.array([runs.loses(n) for n in asked]).reshape(-1, 6)
        found.append([lost.mean(), *(lost[:, 1:] & lost[:, :-1]).mean(axis=0)])
    assert found[1] == pytest.approx(found[0], abs=0.025)


def test_datagrams_are_planned_for_the_headers_that_they_really_have():
    scheme = twelve_caches(300)
    link = ccsim.DatagramLink([30] * 300, 0, repair="none")
    server = Server(LIBRARY, scheme)
    goodput = link.goodput(server, "regrouped")
    assert goodput[0] > 4 * link.goodput(server)[0]
    plan = regrouped(scheme, goodput, 10)
    result = simulate(LIBRARY, plan, link=link)
    assert result.verified and 9.5 < result.duration <= 10
    options = {"planner": "regrouped", "link": link, "time_limit": 10}
    assert ccsim.stream(LIBRARY, scheme, [[30] * 300], **options).qoe == plan.qoe


def test_run_sums_many_users_up_and_measures_pictures_when_asked(cli):
    line = "run --users 120 --t 30 --scheme shared-caches:8:yan --frames 1 --scale 0.1 --snr-db 9"
    said = cli(line).stdout
    assert len(said.splitlines()) < 20 and "120 different files" in said and "PSNR" not in said
    assert "PSNR dB" in cli(f"{line} --quality").stdout
    assert len(json.loads(cli(f"{line} --json").stdout)["psnr_db"]) == 120


@pytest.mark.slow
def test_one_command_serves_ten_thousand_users(cli):
    line = "run --users 10000 --t 2500 --scheme shared-caches:12 --planner regrouped --scale 0.1"
    said = cli(f"{line} --time-limit 250").stdout
    assert "10,000 different files" in said and "\nverified" in said
