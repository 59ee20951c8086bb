"""One trial of a sweep. Workers run this."""

from __future__ import annotations

import time
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, lru_cache

import numpy as np

from ccsim._delivery.library import Library
from ccsim._delivery.simulate import simulate
from ccsim._experiments.named_schemes import named_scheme
from ccsim._experiments.scenario import Scenario
from ccsim._experiments.trial import Cell, Draw
from ccsim._scheduling.deadline import Deadline
from ccsim._scheduling.solve import solve
from ccsim.channels import rayleigh
from ccsim.planners._request import Policy
from ccsim.schemes import centralized
from ccsim.schemes._scheme import Scheme, tables_of

_CHANNEL, _PLACEMENT, _BYTES = range(3)
_scheme = lru_cache(maxsize=1)(named_scheme)


@dataclass(frozen=True)
class SweepTrial:
    """`descriptor_bytes` is zero for planning alone."""

    scheme: str | Scheme
    users: int
    t: Fraction
    snr_db: float
    deadline: Deadline
    policy: Policy
    normalize: bool
    descriptor_bytes: int

    def __call__(self, draw: Draw) -> dict[str, Cell]:
        def random(purpose: int) -> np.random.Generator:
            # Only the users and the trial enter, so that all else is compared on the same draws.
            return draw.generator(self.users, draw.trial, purpose)

        scheme = self.scheme
        if isinstance(scheme, str):
            placement = random(_PLACEMENT) if scheme.startswith("decentralized") else None
            scheme = _scheme(scheme, self.users, self.t, placement)
        capacities = rayleigh(
            self.users, self.snr_db, normalize=self.normalize, rng=random(_CHANNEL)
        )
        scenario = Scenario(scheme, capacities, np.arange(self.users), self.deadline, self.policy)
        limits = {"time_limit": scenario.time_limit, "full_duration": scenario.full_duration}
        # Listing the scheme and loading numpy's parts must not count as the first solver's time.
        len(tables_of(scheme).members)
        _warm_up()

        start = time.perf_counter()
        plan = scenario.plan()
        per_user, duration, verified = plan.qoe_per_user, plan.duration, None
        seconds = time.perf_counter() - start
        if self.descriptor_bytes:
            shape = self.users, scheme.descriptors * self.descriptor_bytes
            library = Library.from_bytes(random(_BYTES).integers(256, size=shape, dtype=np.uint8))
            result = simulate(library, plan, threads=1)
            per_user, duration, verified = result.qoe_per_user, result.duration, result.verified
        strongest_first = np.argsort(-capacities, kind="stable")
        return {
            **limits,
            "qoe": sum(per_user),
            "qoe_by_rank": " ".join(str(per_user[k]) for k in strongest_first),
            "full_qoe": int(tables_of(scheme).missing.sum()),
            "duration": duration,
            "solve_seconds": seconds,
            "verified": verified,
        }


@cache
def _warm_up() -> None:
    solve(centralized(3, 1), [3, 2, 1], time_limit=0.5)
