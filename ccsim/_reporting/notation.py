"""A small schedule's codewords as text."""

from typing import Any

import numpy as np

from ccsim._scheduling.schedule import Schedule
from ccsim.schemes._scheme import tables_of
from ccsim.schemes._subsets import SubsetTables

_CODEWORDS_SHOWN, _USERS_SHOWN = 40, 10


def codeword_lines(schedule: Schedule) -> list[str]:
    """A small schedule in the paper's notation, but counting from 0."""
    scheme, sent = schedule.scheme, np.flatnonzero(schedule.choices)
    if not 0 < len(sent) <= _CODEWORDS_SHOWN or scheme.users > _USERS_SHOWN:
        return []
    by_sets = isinstance(tables_of(scheme), SubsetTables)
    lines = [
        "Y_j(S) serves the j strongest users of S. W_T(k) is the descriptor of user k's file "
        + ("that the users T store." if by_sets else "with index T.")
    ]
    for g in sent.tolist():
        group, j = scheme.groups[g], int(schedule.choices[g])
        served = sorted(group, key=lambda term: -schedule.capacities[term[0]])[:j]
        terms = " \u2295 ".join(
            f"W_{_set(np.flatnonzero(scheme.placement[p])) if by_sets else p}({k})"
            for k, p in served
        )
        seconds = 1 / (scheme.descriptors * schedule.capacities[served[-1][0]])
        lines.append(f"{seconds:8.4g} s  Y_{j}({_set(k for k, _ in group)}) = {terms}")
    return lines


def _set(users: Any) -> str:
    return "{" + ",".join(map(str, users)) + "}"
