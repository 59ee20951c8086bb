"""The paper's way to send: a schedule's codewords one after another, fastest rate first."""

import numpy as np

from ccsim._checks import shown
from ccsim._solvers.knapsack import Knapsack
from ccsim._values import IntArray
from ccsim.planners._broadcast import Broadcast, GroupCodewords, Layer, Slot
from ccsim.planners._plan import Plan
from ccsim.planners._time_sharing.schedule import Schedule, solution_of


def as_plan(schedule: Schedule | Plan) -> Plan:
    """A plan as it is, or the plan that sends a schedule."""
    if isinstance(schedule, Plan):
        return schedule
    if not isinstance(schedule, Schedule):
        raise ValueError(f"schedule must be a Schedule or a Plan, not {shown(schedule)}")
    layers = layers_by_rate(solution_of(schedule).knapsack, schedule.choices)
    slots = one_after_another(layers, schedule.scheme.descriptors)
    made_by = f"solver {schedule.solver}"
    return Plan(
        Broadcast(schedule.scheme, schedule.capacities, schedule.time_limit, slots, made_by)
    )


def layers_by_rate(knapsack: Knapsack, choices: IntArray) -> list[Layer]:
    """A layer for each rate in use, from the fastest, with its groups in rising order."""
    sent = np.flatnonzero(choices)
    ranked = knapsack.capacities[knapsack.order].tolist()
    level_of = {rate: level for level, rate in enumerate(dict.fromkeys(ranked))}
    levels = np.array([level_of[rate] for rate in ranked], np.int16)[
        knapsack.weakest(choices)[sent]
    ]
    groups = sent[np.argsort(levels, kind="stable")]
    codewords = GroupCodewords(groups, knapsack.served(choices).take(groups, axis=0))
    layers, start = [], 0
    for rate, count in zip(level_of, np.bincount(levels).tolist(), strict=False):
        if count:
            layers.append(Layer(rate, codewords[start : start + count]))
        start += count
    return layers


def one_after_another(layers: list[Layer], descriptors: int) -> tuple[Slot, ...]:
    """A slot for each layer."""
    return tuple(
        Slot((layer,), len(layer.codewords) / (descriptors * layer.rate)) for layer in layers
    )
