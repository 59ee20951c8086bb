"""The points of a sweep, checked before any trial runs."""

import itertools
import math
import warnings
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ccsim import _size_limits as limits
from ccsim._solvers.arguments import Preferences
from ccsim._solvers.counting.bounds import must_be_counted
from ccsim._studies.axes import require_few_points
from ccsim._studies.fingerprints.fingerprint import NO_FINGERPRINT, combined
from ccsim._studies.sweep.axes import Choice
from ccsim._studies.sweep.sources import PROBE, drawn_scheme
from ccsim._studies.sweep.trial import SweepTrial
from ccsim._studies.trial import Point
from ccsim.planners._registry import require_honoured_by_planner, require_plannable
from ccsim.planners._request import TIME_SHARING, Policy
from ccsim.planners._time_sharing.solve import checked_preferences
from ccsim.schemes._named import require_streams, warn_if_misnamed
from ccsim.schemes._scheme import Scheme, tables_of

_REASONS_SHOWN = 3


class Axes(NamedTuple):
    """In the order of the rows. `places` pairs each scheme with each of its sizes."""

    places: list[tuple[Choice, Choice]]
    channel: list[Choice]
    snr_db: list[Choice]
    deadline: list[Choice]
    share_of: list[Choice]
    loss: list[Choice]
    weights: list[Choice]
    floors: list[Choice]
    utility: list[Choice]
    zipf: list[Choice]
    gap_db: list[Choice]
    planner: list[Choice]
    solver: list[Choice]


def grid_points(axes: Axes, normalize: bool, descriptor_bytes: int) -> list[list[Point]]:
    """A family of points for each setting but the solver. Impossible ones are left out."""
    require_few_points(*axes)
    families, left_out = [], Counter[str]()
    checker = _Checker()
    others: Sequence[list[Choice]] = axes[1:-1]
    for (scheme, size), settings in itertools.product(axes.places, itertools.product(*others)):
        channel, snr_db, deadline, share_of, loss, weights, floors, utility = settings[:8]
        zipf, gap_db, planner = settings[8:]
        planner_name, antennas = planner.value
        family = []
        for solver in axes.solver:
            trial = SweepTrial(
                scheme=scheme.value,
                users=size.value.users,
                caches=size.value.caches,
                zipf=zipf.value,
                files=size.value.files,
                channel=channel.value,
                snr_db=snr_db.value,
                normalize=normalize,
                deadline=deadline.value,
                share_of=share_of.value,
                policy=Policy(
                    planner=planner_name,
                    solver=solver.value,
                    preferences=Preferences(weights.value, floors.value, utility.value),
                ),
                loss=loss.value,
                antennas=antennas,
                gap_db=gap_db.value or 0,
                descriptor_bytes=descriptor_bytes,
            )
            if reason := checker.why_impossible(trial):
                left_out[reason] += 1
            else:
                family.append(_point(trial, [scheme, size, *settings, solver]))
        if family:
            families.append(family)
    if not families:
        raise ValueError(next(iter(left_out)))
    if left_out:
        reasons = "; ".join(itertools.islice(left_out, _REASONS_SHOWN))
        more = "; and more" if len(left_out) > _REASONS_SHOWN else ""
        note = f"left out {left_out.total():,} of the grid's points: {reasons}{more}"
        warnings.warn(note, stacklevel=3)
    if any(limit.value.is_share for limit in axes.deadline) and (
        len(axes.snr_db) > 1 or len(axes.gap_db) > 1 or len(axes.channel) > 1
    ):
        warnings.warn(
            "a time limit in per cent is of each draw's own time for full delivery, so a better "
            "channel gets a shorter deadline, and may deliver less. To compare channels, give "
            "the limit in seconds",
            stacklevel=3,
        )
    if checker.deadlines_differ():
        warnings.warn(
            "a time limit in per cent is of each scheme's and planner's own full delivery, so "
            "these get different deadlines. For one deadline, name a scheme with share_of= "
            "(--share-of), or give seconds",
            stacklevel=3,
        )
    return families


def _point(trial: SweepTrial, choices: list[Choice]) -> Point:
    cells = {name: cell for choice in choices for name, cell in choice.cells.items()}
    code = [choice.fingerprint for choice in choices if choice.fingerprint]
    return Point(cells, trial, combined(code, lambda texts: [texts]) if code else NO_FINGERPRINT)


class _Checker:
    """Tries each scheme and policy once, however many points have it."""

    def __init__(self) -> None:
        self._verdicts: dict[tuple[object, ...], str] = {}
        self._full_times: dict[tuple[object, ...], list[float]] = defaultdict(list)

    def why_impossible(self, trial: SweepTrial) -> str:
        """Nothing, if the point can run. What is merely too large for its solver is an error."""
        preferences = trial.policy.preferences
        per_user = {
            "snr_db": trial.snr_db,
            "loss": trial.loss,
            "cache_size": trial.caches.shares,
            **preferences._asdict(),
        }
        for name, value in per_user.items():
            if isinstance(value, tuple) and len(value) != trial.users:
                return (
                    f"{name} must have one value per user (users={trial.users}), not {len(value)}"
                )
        sizes = (
            trial.users,
            trial.caches,
            trial.files,
            trial.deadline.is_share,
            trial.policy.planner,
            trial.antennas,
        )
        key = *map(id, (trial.scheme, trial.policy.solver, *preferences)), *sizes
        if key not in self._verdicts:
            self._verdicts[key] = self._try(trial)
        return self._verdicts[key]

    def deadlines_differ(self) -> bool:
        return any(not math.isclose(min(times), max(times)) for times in self._full_times.values())

    def _try(self, trial: SweepTrial) -> str:
        try:
            scheme = drawn_scheme(trial.scheme, trial.users, trial.caches, PROBE, trial.antennas)
            require_streams(scheme, trial.antennas)
            warn_if_misnamed(trial.scheme, scheme)
            require_honoured_by_planner(trial.policy)
            if trial.policy.planner == TIME_SHARING:
                tables_of(scheme).require_plain_delivery()
            checked_preferences(scheme, trial.policy.solver, trial.policy.preferences)
            is_counted = _is_counted(trial, scheme)
            scenario = replace(trial, gap_db=0).scenario(PROBE, np.linspace(2, 1, trial.users))
            full_duration = scenario.full_duration
        except ValueError as error:
            return str(error)
        if not is_counted:
            require_plannable(scheme, trial.policy)
            size = 3 * trial.files * scheme.descriptors * trial.descriptor_bytes
            limits.require_memory(
                size, f"a trial of {scheme}", "use smaller descriptors, or plan only"
            )
        if scenario.deadline.is_share:
            self._full_times[trial.users, trial.caches.t].append(full_duration)
        return ""


def _is_counted(trial: SweepTrial, scheme: Scheme) -> bool:
    """Past the listing limit, only the plain optimum can be found, and without bytes."""
    if not trial.policy.is_plain or trial.descriptor_bytes:
        try:
            tables_of(scheme).require_listable()
        except ValueError as error:
            rule = "a sweep can count it only with plan_only, and the plain solver optimal"
            raise ValueError(f"{error}; {rule}") from None
    return must_be_counted(scheme)
