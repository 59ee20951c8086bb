"""A planner that sends single descriptors, to one user after another, while they fit."""

import math

import numpy as np

from ccsim.planners._broadcast import Broadcast, GroupCodewords, Layer
from ccsim.planners._plan import Plan
from ccsim.planners._request import Planner
from ccsim.planners._time_sharing.layers import one_after_another
from ccsim.schemes._scheme import tables_of


def plan(request, time_limit):
    scheme, layers, left = request.scheme, [], time_limit
    for user, rate in enumerate(request.capacities):
        served = tables_of(scheme).members == user
        groups = np.flatnonzero(served.any(axis=1))
        groups = groups[: int(min(left * rate * scheme.descriptors, len(groups)))]
        left -= len(groups) / (rate * scheme.descriptors)
        layers.append(Layer(rate, GroupCodewords(groups, served[groups])))
    slots = one_after_another(layers, scheme.descriptors)
    return Plan(Broadcast(scheme, tuple(request.capacities), time_limit, slots, "in turn"))


PLANNER = Planner("in-turn", plan, lambda request: plan(request, math.inf).duration)
