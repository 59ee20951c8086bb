"""Many trials of one point, solved together. Their rows are those of one trial at a time."""

import itertools
import time
from functools import cached_property

import numpy as np

from ccsim._delivery.cache import Cache
from ccsim._delivery.result import Result
from ccsim._delivery.server import Server
from ccsim._delivery.simulate import deliver_from
from ccsim._links.choice import PLAIN
from ccsim._solvers.across_draws.draws import Draws
from ccsim._studies.sweep import sources
from ccsim._studies.sweep.trial import SweepTrial, common_cells, measured
from ccsim._studies.trial import Cell, Draw, Run
from ccsim._values import FloatArray
from ccsim.channels._capacity import shannon
from ccsim.channels._channel import Channel
from ccsim.planners._broadcast import Broadcast
from ccsim.planners._plan import Plan
from ccsim.planners._situation import Situation
from ccsim.planners._time_sharing.many import (
    block_size,
    checked_capacities,
    slots_of_each,
    solved_block,
)
from ccsim.planners._time_sharing.planner import TimeSharing
from ccsim.schemes._named import is_random
from ccsim.schemes._scheme import Scheme

_MOST_BYTES = 2**22  # Past this, the bytes take the time, and one user at a time saves memory.


def prepared(trial: SweepTrial, draws: list[Draw]) -> Run:
    """The trial itself, unless the paper's way with one scheme serves all of these draws."""
    setting = trial.setting
    planner = trial.planner
    schemes = setting.scheme, setting.share_of
    is_drawn = any(isinstance(each, str) and is_random(each) for each in schemes)
    has_own_link = trial.link is not PLAIN
    if not isinstance(planner, TimeSharing) or planner.aims.given() or is_drawn or has_own_link:
        return trial
    if trial.intervals > 1:
        return trial
    scheme = trial.scheme(sources.PROBE)
    yardstick = None
    all_caches = scheme.users * trial.files * scheme.descriptors * trial.descriptor_bytes
    if not (step := block_size(scheme, planner.solver, len(draws))) or all_caches > _MOST_BYTES:
        return trial
    if setting.share_of is not None and setting.time_limit.is_share:
        yardstick = sources.drawn_scheme(
            setting.share_of, scheme.users, trial.caches, sources.PROBE
        )
        if not (step := min(step, block_size(yardstick, "optimal", len(draws)))):
            return trial
    rows: dict[Draw, Run] = {}
    for first in range(0, len(draws), step):
        part = draws[first : first + step]
        rows |= dict.fromkeys(part, _TrialBlock(trial, scheme, yardstick, part))
    return lambda draw: rows[draw](draw)


class _TrialBlock:
    """Its draws share one library, one server and their caches. Each has new users."""

    def __init__(
        self, trial: SweepTrial, scheme: Scheme, yardstick: Scheme | None, draws: list[Draw]
    ) -> None:
        self._trial = trial
        self._scheme = scheme
        setting = trial.setting
        self._first = draws[0]
        self._row_of = dict(zip(draws, itertools.count()))
        drawn = setting.channel, scheme.users, setting.snr_db, trial.normalize
        snr = sources.drawn_snrs(*drawn, draws)
        self._rates = rates = shannon(snr, None)
        if gap_db := setting.gap_db:
            self._rates = np.array([Channel.of_shannon(row, gap_db).capacities for row in rates])
        checked_capacities(self._rates, scheme.users)
        share, is_share = setting.time_limit
        limits: FloatArray = np.full(len(draws), share)
        if yardstick is not None:
            limits = limits * Draws(yardstick, self._rates).full_durations()
            is_share = False
        start = time.perf_counter()
        block = solved_block(scheme, self._rates, limits, is_share, str(setting.solver))
        self._solve_seconds = (time.perf_counter() - start) / len(draws)
        best = block
        if setting.solver != "optimal":
            best = solved_block(scheme, self._rates, limits, is_share, "optimal")
        self._proved = (block.per_user.sum(axis=1) == best.per_user.sum(axis=1)).tolist()
        self._order = np.argsort(-rates, axis=1, kind="stable").tolist()
        with np.errstate(divide="ignore"):
            self._snr_db = (10 * np.log10(snr)).tolist()
        self._limits = block.time_limit.tolist()
        self._durations = block.duration.tolist()
        self._full = block.draws.full_durations().tolist()
        self._sizes = int(scheme._tables.missing.sum()), scheme.descriptors
        if trial.descriptor_bytes:
            self._slots = slots_of_each(block)
        else:
            self._per_user = block.per_user.tolist()
            self._loads = (np.count_nonzero(block.choices, axis=1) / scheme.descriptors).tolist()

    def __call__(self, draw: Draw) -> dict[str, Cell]:
        row = self._row_of[draw]
        if self._trial.descriptor_bytes:
            result = self._delivered(row, draw)
            per_user = result.qoe_per_user
            cells = measured(result)
        else:
            per_user = self._per_user[row]
            cells = {"duration": self._durations[row], "load": self._loads[row]}
        cells["solve_seconds"] = self._solve_seconds
        cells["proved_optimal"] = self._proved[row]
        times = self._limits[row], self._full[row]
        return cells | common_cells(
            *times, per_user, self._order[row], *self._sizes, self._snr_db[row]
        )

    def _delivered(self, row: int, draw: Draw) -> Result:
        limit = self._limits[row]
        channel = Channel(self._rates[row])
        broadcast = Broadcast(self._scheme, channel, self._slots[row])
        plan = Plan(_broadcast=broadcast, _time_limit=limit, _made_by="a sweep")
        demands = self._trial.demands(draw)
        truth = Situation(scheme=self._scheme, demands=demands, time_limit=limit, _channel=channel)
        return deliver_from(self._server, plan, truth, self._trial.carrier(truth, draw))

    @cached_property
    def _server(self) -> Server:
        return _FillsOnce(self._trial.library(self._scheme, self._first), self._scheme)


class _FillsOnce(Server):
    """A cache is read-only, so the users of many trials can have the same one."""

    def fill_cache(self, user: int) -> Cache:
        return self._caches[user]

    @cached_property
    def _caches(self) -> list[Cache]:
        return [Server.fill_cache(self, user) for user in range(self._layout.scheme.users)]
