"""Inputs that many tests share, and Hypothesis strategies."""

import json
import math
import signal
import socket
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
from hypothesis import strategies as st

import ccsim
from ccsim import schemes

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
EXAMPLE = [1 / 10, 1 / 20, 1 / 30, 1 / 40, 1 / 50]
FIVE = schemes.centralized(5, 2)


def reference(name):
    cases = json.loads((DATA / f"{name}.json").read_text())
    for case in cases:
        capacities = [float(Fraction(c)) for c in case["capacities"]]
        scheme = schemes.centralized(len(capacities), case["t"])
        case["problem"] = scheme, capacities, float(Fraction(case["time_limit"]))
    return cases


def random_files(*lengths, seed=0):
    rng = np.random.default_rng(seed)
    return [rng.bytes(length) for length in lengths]


def example(time_limit=10, length=43):
    """The paper's example: a library, and its optimal schedule."""
    library = ccsim.Library.from_bytes(random_files(*[length] * 5))
    return library, ccsim.solve(FIVE, EXAMPLE, time_limit)


@st.composite
def arrays(draw, most=5):
    """A valid placement delivery array: each cell joins a number that the axioms allow."""
    users, rows = draw(st.integers(1, most)), draw(st.integers(1, most))
    table = [["*" if draw(st.booleans()) else None for _ in range(users)] for _ in range(rows)]
    groups = []
    for p, k in draw(st.permutations([(p, k) for p in range(rows) for k in range(users)])):
        if table[p][k] is None:
            allowed = [
                g
                for g, cells in enumerate(groups)
                if all(table[p][other] == table[row][k] == "*" for row, other in cells)
            ]
            table[p][k] = draw(st.sampled_from([*allowed, len(groups)]))
            groups += [[]] * (table[p][k] == len(groups))
            groups[table[p][k]].append((p, k))
    return table


def subset_schemes(make, most):
    return st.integers(1, most).flatmap(lambda k: st.builds(make, st.just(k), st.integers(0, k)))


def any_scheme(most=6):
    return st.one_of(
        subset_schemes(schemes.centralized, most),
        subset_schemes(schemes.uncoded, 4),
        st.builds(schemes.from_pda, arrays()),
        st.builds(schemes.yan, st.integers(2, 3), st.integers(1, 2)),
        st.builds(schemes.grouped, st.just(6), st.sampled_from([0, 2, 4]), st.just(2)),
        st.builds(schemes.memory_sharing, st.integers(3, 4), st.sampled_from([0.5, 1.5, 2.5])),
        st.builds(
            schemes.decentralized,
            st.integers(1, 5),
            st.sampled_from([0, 0.25, 0.5, 1]),
            st.integers(1, 12),
            rng=st.integers(0, 99),
        ),
    )


def channels(users):
    """Ties, near ties, zeros, equal channels, and twelve orders of magnitude."""
    kinds = (
        st.sampled_from([0.0, 1.0, 1 / 2, 1 / 3, 1 / 4, 1 / 6]),
        st.integers(1, 12).map(lambda n: 1 / n),
        st.floats(0.05, 5),
        st.floats(-6, 6).map(lambda exponent: 10**exponent),
        st.just(0.7),
        st.builds(lambda n, e: (1 + e) / n, st.integers(1, 4), st.sampled_from([0, 1e-14, 1e-10])),
    )
    return st.one_of(st.lists(kind, min_size=users, max_size=users) for kind in kinds)


@st.composite
def problems(draw, scheme=None):
    """A scheme, capacities and a limit, which often equals some schedule's duration exactly."""
    scheme = draw(any_scheme() if scheme is None else scheme)
    capacities = draw(channels(scheme.users))
    full = ccsim.solve(scheme, capacities).duration
    limit = draw(st.sampled_from([0, math.inf]) | st.integers(1, 99).map(lambda n: full * n / 100))
    if draw(st.booleans()):
        limit = ccsim.solve(
            scheme, capacities, limit, draw(st.sampled_from(["optimal", "sdt"]))
        ).duration
    return scheme, capacities, limit


def hear_ctrl_c():
    """For `preexec_fn`: a shell makes its background jobs, and so their children, ignore SIGINT."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def free_port():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def with_slots(plan, slots):
    """The plan, with other slots than its planner made."""
    broadcast = plan._broadcast.with_slots(slots)
    return ccsim.Plan(_broadcast=broadcast, _time_limit=plan.time_limit, _made_by="a test")


def with_rows(cache, rows):
    """The cache, with other bytes in it."""
    return replace(cache, _storage=replace(cache._storage, rows=rows))
