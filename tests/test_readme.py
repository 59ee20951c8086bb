"""The README's results, on many seeds."""

import json

import pytest

import ccsim
from ccsim import channels, planners, schemes

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("seed", range(5))
def test_ten_thousand_users_get_over_twice_what_unicast_delivers(seed, cli):
    line = "plan --users 10000 --t 2500 --scheme shared-caches:12 --planner regrouped"
    fields = json.loads(cli(f"{line} --time-limit 250 --seed {seed} --json").stdout)
    assert fields["qoe"] > 2 * fields["unicast_qoe"]


def test_coding_pays_on_uneven_channels_too():
    for seed in range(100):
        capacities = channels.rayleigh(8, 10, rng=seed)
        best = ccsim.solve(schemes.centralized(8, 2), capacities, "20%")
        unicast = ccsim.solve(schemes.uncoded(8, 2), capacities, best.time_limit)
        assert best.qoe > unicast.qoe


def test_planning_as_the_channel_changes_beats_one_plan():
    library = ccsim.Library.synthetic(4, frames=1)
    scheme = schemes.refined(schemes.centralized(4, 1), 64)
    for seed in range(20):
        trace, forecast = (
            channels.fading(4, 20, [20, 13, 7, 0], correlation=0, rng=2 * seed + n) for n in (0, 1)
        )
        once, often = (ccsim.Delivery(library, scheme, time_limit=0.6, trace=trace) for _ in "12")
        once.send(ccsim.solve(scheme, once.situation.capacities, 0.6))
        stale = once.result(quality=False).qoe
        assert often.run(planners.Opportunistic(forecast)).qoe > 1.3 * stale
