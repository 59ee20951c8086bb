"""A planner, a solver and a link of the user's own plug in through public names alone."""

import itertools

import pandas as pd
import pytest

import ccsim
from tests.cases import EXAMPLE, FIVE, example


def in_turn(situation):
    """Sends single descriptors, to one user after another, while they fit."""
    scheme, codewords, left = situation.scheme, [], situation.time_limit
    for user, rate in enumerate(situation.capacities):
        for descriptor in (~scheme.placement[:, user]).nonzero()[0]:
            if (left := left - 1 / (rate * scheme.descriptors)) >= 0:
                codewords.append(([(situation.demands[user], descriptor)], rate))
    return ccsim.Plan.from_codewords(scheme, situation.capacities, situation.demands, codewords)


def most_users(problem):
    """Serves as many different users as it can."""

    def served(choices):
        groups = zip(problem.members, choices, strict=True)
        return {user for group, count in groups for user in group[:count]}

    def fits(choices):
        times = zip(problem.times, choices, strict=True)
        return sum(row[count] for row, count in times) <= problem.time_limit

    every = itertools.product(*(range(len(group) + 1) for group in problem.members))
    return max(filter(fits, every), key=lambda choices: len(served(choices)))


class TwoBands(ccsim.Link):
    """Each packet goes on the band that is free first."""

    batch, busy_until = 1, (0, 0)

    def airtime(self, packet):
        first, last = self.busy_until
        self.busy_until = sorted([first + packet.duration, last])
        return self.busy_until[1] - last


def test_a_planner_runs_verified_in_a_stream_and_a_sweep(folder):
    result = ccsim.stream(example()[0], FIVE, [EXAMPLE], time_limit=9, planner=in_turn)
    assert (result.verified, result.delivered.tolist()) == (True, [[6, 1, 0, 0, 0]])
    ccsim.sweep("a.csv", users=4, t=1, planner=in_turn, time_limit=9e9, trials=2, workers=1)
    rows = pd.read_csv("a.csv")
    assert rows.verified.all() and rows.load.tolist() == [3, 3]


def test_a_solver_with_its_own_objective_runs_verified(folder):
    schedule = ccsim.solve(ccsim.schemes.centralized(4, 1), [4, 2, 1, 1], 0.375, most_users)
    assert min(schedule.qoe_per_user) == 1
    assert ccsim.simulate(example()[0], schedule).verified


def test_a_link_owns_the_clock():
    library, schedule = example()
    delivery = ccsim.Delivery(library, FIVE, time_limit=10)
    delivery.send(schedule, TwoBands(EXAMPLE))
    result = delivery.result()
    assert (result.verified, result.qoe, result.duration) == (True, 10, pytest.approx(6))
