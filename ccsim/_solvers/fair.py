"""Weights, floors, utilities and max-min: which method answers each."""

from dataclasses import replace

import numpy as np

from ccsim._solvers.count_vectors import list_count_vectors
from ccsim._solvers.covering import Covering, covering
from ccsim._solvers.floors import floors_error, require_reachable_floors
from ccsim._solvers.knapsack import Answer, Knapsack, RateKnapsack
from ccsim._solvers.most_descriptors import most_descriptors
from ccsim._solvers.objectives import Utility, WeightedSum
from ccsim._solvers.prices.goals import Fairest, Goal, Linear, Quickest, Tabled
from ccsim._solvers.prices.search import Search
from ccsim._solvers.quick import quick_choices, topped_up
from ccsim._solvers.weighted import most_weight
from ccsim._values import BoolArray, IntArray

# Count vectors are listed at once if they are few, and as a last resort if they are not too many.
_FEW_VECTORS = 20_000
_MANY_VECTORS = 1_000_000
_FEW_USERS = 30


def best_sum(knapsack: Knapsack, effort: float = 1, start: IntArray | None = None) -> Answer:
    """The highest weighted sum or utility that meets the floors. `start` meets them, if given."""
    require_reachable_floors(knapsack)
    is_sum = isinstance(knapsack.objective, WeightedSum)
    if _everything_counts_and_fits(knapsack):
        return _proved(knapsack, knapsack.table.reach)
    if is_sum and (knapsack.weights == knapsack.weights[0]).all():
        answer = _proved(knapsack, most_descriptors(knapsack))
    elif listed := _by_listing(knapsack, _FEW_VECTORS):
        return listed
    else:
        answer = most_weight(knapsack) if is_sum else Answer(most_descriptors(knapsack))
    if not (is_sum and _meets_floors(knapsack, answer.choices)):
        if listed := _by_listing(knapsack, _FEW_VECTORS):
            return listed
        start = _meeting_floors(knapsack, answer.choices) if start is None else start
        answer = Answer(
            *Search(knapsack, _sum_goal(knapsack), knapsack.budget, effort=effort).run(start)
        )
    if answer.bound == knapsack.worth(answer.choices):
        return answer
    return _by_listing(knapsack, _MANY_VECTORS) or _no_worse_than_quick(knapsack, answer)


def _no_worse_than_quick(knapsack: Knapsack, answer: Answer) -> Answer:
    """A search that gives up early may have done no more than meet the floors."""
    has_time_left = knapsack.table.duration(answer.choices) < 0.99 * knapsack.time_limit
    has_utility = isinstance(knapsack.objective, Utility)
    if not (has_time_left or (has_utility and knapsack.table.users > _FEW_USERS)):
        return answer
    tries = answer.choices, topped_up(knapsack, answer.choices), quick_choices(knapsack)
    return Answer(max(filter(knapsack.fits, tries), key=knapsack.worth), answer.bound)


def max_min(knapsack: RateKnapsack) -> Answer:
    """The highest count for the worst user who can be served, and then the best weighted sum."""
    require_reachable_floors(knapsack)
    servable = _servable(knapsack)
    if _everything_counts_and_fits(knapsack) or not servable.any():
        return _proved(knapsack, knapsack.table.reach)
    if listed := _by_listing(knapsack, _FEW_VECTORS, worst_of=servable):
        return listed
    order = knapsack.table.order
    start = _meeting_floors(knapsack, most_descriptors(knapsack))
    goal = Fairest(servable[order], knapsack.floors[order], _most_by_rank(knapsack))
    choices, bound = Search(knapsack, goal, knapsack.budget).run(start)
    level = knapsack.table.per_user(choices)[servable].min()
    if level < bound and (listed := _by_listing(knapsack, _MANY_VECTORS, worst_of=servable)):
        return listed
    if level < bound:  # The search gave up, perhaps at once.
        # A codeword serves at most a group, and is no quicker than any member's own would be.
        alone = knapsack.table.seconds[: len(order)][servable[order]].sum()
        bound = min(bound, np.floor(knapsack.budget * knapsack.table.width / alone * (1 + 1e-12)))
        greedy = Covering(knapsack).fairest(servable, range(level + 1, int(bound) + 1))
        choices = choices if greedy is None else greedy
        level = knapsack.table.per_user(choices)[servable].min()
    floors = np.maximum(knapsack.floors, level * servable)
    total = WeightedSum(knapsack.scheme, knapsack.weights)
    choices = best_sum(replace(knapsack, objective=total, floors=floors), 0.25, choices).choices
    return Answer(choices, min(bound, knapsack.worth(knapsack.table.reach)))


def _proved(knapsack: Knapsack, choices: IntArray) -> Answer:
    return Answer(choices, knapsack.worth(choices))


def _servable(knapsack: Knapsack) -> BoolArray:
    return knapsack.table.most_per_user > 0


def _meets_floors(knapsack: Knapsack, choices: IntArray) -> bool:
    return not knapsack.floors.any() or bool(
        (knapsack.table.per_user(choices) >= knapsack.floors).all()
    )


def _everything_counts_and_fits(knapsack: Knapsack) -> bool:
    if not knapsack.fits(knapsack.table.reach):
        return False
    counts = knapsack.weights > 0
    if isinstance(knapsack.objective, Utility):
        rows = zip(knapsack.objective.rows, knapsack.table.most_per_user, strict=True)
        counts &= [row[most] > row[most - 1] for row, most in rows]
    return bool(counts.all() or counts[_servable(knapsack)].all())


def _most_by_rank(knapsack: Knapsack) -> IntArray:
    """No user gets more than it lacks, or than its own rate carries within the limit."""
    carried = min(knapsack.budget, 1e150) * (1 + 1e-12) / knapsack.table.seconds_each
    most: IntArray = np.minimum(knapsack.table.most_per_user[knapsack.table.order], carried).astype(
        np.intp
    )
    return most


def _sum_goal(knapsack: Knapsack) -> Goal:
    order = knapsack.table.order
    objective = knapsack.objective
    terms = knapsack.weights[order], knapsack.floors[order], _most_by_rank(knapsack)
    if isinstance(objective, Utility):
        return Tabled([objective.rows[user] for user in order], *terms)
    return Linear(*terms)


def _by_listing(knapsack: Knapsack, most: int, worst_of: BoolArray | None = None) -> Answer | None:
    vectors = list_count_vectors(knapsack, knapsack.budget, most)
    if vectors is None:
        return None
    objective = knapsack.objective
    worths = [objective.worths(objective.tally_weights() @ vectors.counts)]
    if worst_of is not None:
        worths = [vectors.counts[worst_of].min(axis=0) + 0.0, knapsack.weights @ vectors.counts]
    choices = vectors.best(*worths)
    if choices is None:
        needed, least = _least_time(knapsack, enough=0)
        raise floors_error(knapsack, knapsack.table.duration(needed), least, is_proved=True)
    return _proved(knapsack, choices)


def _meeting_floors(knapsack: Knapsack, first_try: IntArray) -> IntArray:
    """Some choices that fit and meet the floors."""
    if _meets_floors(knapsack, first_try):
        return first_try
    choices, least = _least_time(knapsack, enough=knapsack.budget)
    if not knapsack.fits(choices):
        raise floors_error(
            knapsack, knapsack.table.duration(choices), least, least > knapsack.budget
        )
    return choices


def _least_time(knapsack: Knapsack, enough: float) -> tuple[IntArray, float]:
    """Quick choices that meet the floors, and a time that none can beat."""
    floors = knapsack.floors[knapsack.table.order]
    each = knapsack.table.seconds_each[floors > 0]
    alone = floors[floors > 0] * each
    greedy = covering(knapsack, knapsack.floors)
    budget = max(float(alone.sum()), knapsack.table.duration(greedy)) * (1 + 1e-9)
    vectors = list_count_vectors(knapsack, budget, _FEW_VECTORS)
    if vectors is None:
        goal = Quickest(floors, float(each.max()))
        search = Search(knapsack, goal, budget, enough=-enough)
        choices, bound = search.run(greedy)
        # A limit holds to twelve digits, so nine do not show that nothing fits.
        least = max(-max(bound, search.highest_ruled_out), float(alone.max()))
        needed = knapsack.table.duration(choices)
        if needed <= enough or (needed <= -bound and least > enough):
            return choices, least
        vectors = list_count_vectors(knapsack, needed, _MANY_VECTORS)
        if vectors is None:
            return choices, least
    quickest = vectors.best()
    assert quickest is not None
    return quickest, knapsack.table.duration(quickest)
