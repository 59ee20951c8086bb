"""The built-in study: schemes and solvers on random channels."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from fractions import Fraction
from typing import TypeAlias, TypeVar

from numpy.typing import ArrayLike

from ccsim import _checks as checks
from ccsim._files import PathLike, as_path
from ccsim._links.choice import LinkMaker
from ccsim._solvers.solvers import SolverChoice
from ccsim._studies.collector import SweepResult, run_study
from ccsim._studies.study import Study
from ccsim._studies.sweep import file as sweep_file
from ccsim._studies.sweep.grid import grid_points, warn_of_many_symbols
from ccsim._studies.sweep.sources import ChannelSource, SchemeSource
from ccsim._studies.trial import Cell
from ccsim._studies.workers import Workers
from ccsim._values import Progress
from ccsim.planners._choice import PlannerChoice

_T = TypeVar("_T")
Axis: TypeAlias = _T | Iterable[_T]
Labelled: TypeAlias = _T | Iterable[_T] | Mapping[str, _T]
PerUserAxis: TypeAlias = float | Iterable[float | Iterable[float] | None]


def sweep(
    path: PathLike,
    *,
    users: Axis[int] | None = None,
    t: Axis[float | Fraction] | None = None,
    files: Axis[int] | None = None,
    cache_size: Axis[float | Fraction | Iterable[float | Fraction]] | None = None,
    zipf: Axis[float | None] = None,
    snr_db: PerUserAxis = 0.0,
    channel: Labelled[ChannelSource] = "rayleigh",
    loss: PerUserAxis | None = None,
    link: Labelled[LinkMaker | str | None] = None,
    burst: Axis[float | None] = None,
    repair: Axis[str] | None = None,
    round_trip: Axis[float] | None = None,
    time_limit: Axis[float | str] = math.inf,
    intervals: Axis[int | None] = None,
    share_of: SchemeSource | None = None,
    scheme: Labelled[SchemeSource] = "centralized",
    planner: Labelled[PlannerChoice] = None,
    antennas: Axis[int] | None = None,
    spatial_streams: Axis[int] | None = None,
    gap_db: Axis[float] | None = None,
    solver: Labelled[SolverChoice] = "optimal",
    weights: PerUserAxis | None = None,
    floors: PerUserAxis | None = None,
    utility: Labelled[str | ArrayLike | None] = None,
    trials: int | range = 100,
    normalize: bool = False,
    plan_only: bool = False,
    descriptor_bytes: int = 16,
    rng: int = 0,
    workers: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> SweepResult:
    """Run trials on random channels at every point of a grid, and append a CSV row for each.

    Each argument from `users` to `utility`, but for `share_of`, takes one value or several. A
    flat list is always an axis, so values for each user nest: `snr_db=[[10, 5, 0]]` is one point. A
    trial's fading depends only on `rng`, the number of users and the trial's own number. Rows
    already in the file are kept, so the same call resumes, and a larger grid adds to it.

    Args:
        path: The CSV file.
        users: The number of users. Values for each user imply it.
        t: K M / N.
        files: N. User k wants file k mod N. By default there is a file for each user.
        cache_size: M, in files: with `files`, another way to give t. The decentralized scheme
            takes one for each user.
        zipf: Draw each trial's demands by `zipf_demands`, with this exponent.
        snr_db: The mean SNR, for all users or for each.
        channel: `"rayleigh"` fades around `snr_db`, and `"fixed"` does not. `"cell"` fades around
            the means of `channels.cell`, with `snr_db` at the edge. A function `f(rng, users)`
            gives each user's SNR in dB for one trial, and `snr_db` is added to it.
        loss: The chance of losing a packet, for all users or for each.
        link: `"plain"`, `"datagrams"`, `"qam"`, or a function `f(situation, rng)` that makes each
            trial's link. Plans use a link's `goodput`, if it has one.
        burst: As for `DatagramLink`, with the link `"datagrams"`.
        repair: The same.
        round_trip: The same. A point whose repair has no reports goes without it.
        time_limit: Seconds, or a share such as `"40%"` of each trial's time for full delivery.
        intervals: Each trial draws so many independent rows of the channel, which share its time
            limit, and is a `Delivery.run`. A share, the SNRs and the ranks are then those of its
            mean capacities. The planner `"opportunistic"` gets other draws for its forecast.
        share_of: The scheme, or its label, whose full delivery a share is of. By default each
            scheme has its own.
        scheme: A name as on the command line, a function `f(users, t)`, or a `Scheme`, which has
            its own users and t. This, `planner`, `solver`, `link` and `channel` may be a
            `{label: value}` mapping.
        planner: As for `stream`. None, or `"time-sharing"`, is the paper's way. Each trial gets a
            fresh copy of an object. A share is of the paper's time, unless the planner is built in.
        antennas: For planners of beams. Antenna 0 has the channel that the other planners get.
        spatial_streams: For planners of beams. By default, as many as the antennas and users allow.
            With several, the scheme `"centralized"` is `"subsets"`, which has its placement.
        gap_db: The gap to capacity.
        solver: As for `solve`.
        weights: As for `solve`. Each row's `objective` is the sum with these weights and the
            utility, whatever its solver maximised.
        floors: As for `solve`. A draw in which they cannot be met is planned without them, and its
            `floors_met` is false.
        utility: As for `solve`. Several may be a list, or a `{label: table}` mapping.
        trials: How many trials to run at each point, or a range of trial numbers.
        normalize: As for `channels.rayleigh`.
        plan_only: Solve, but move no bytes. Centralized schemes too large to list are then counted.
        descriptor_bytes: The size of the random descriptors that are sent.
        rng: The seed, a whole number.
        workers: How many local processes to use. By default, one for each core.
        executor: Run on this `concurrent.futures.Executor`, or Dask `Client`, instead.
        scheduler: Run on the Dask cluster at this address instead (extra `cluster`).
        progress: Is called with the rows done and the rows in all.

    Returns:
        How many rows were written, resumed and missed. A point that cannot be built is left out,
        with a warning.

    Raises:
        ValueError: If no point can be built, or the file is from another experiment.

    Examples:
        >>> sweep("trials.csv", users=4, t=[1, 2], time_limit=0.5, trials=5, workers=1)
        SweepResult(written=10, resumed=0, missing=0)
    """
    given: dict[str, object] = {
        "users": users,
        "t": t,
        "files": files,
        "cache_size": cache_size,
        "zipf": zipf,
        "snr_db": snr_db,
        "channel": channel,
        "loss": loss,
        "link": link,
        "burst": burst,
        "repair": repair,
        "round_trip": round_trip,
        "time_limit": time_limit,
        "intervals": intervals,
        "share_of": share_of,
        "scheme": scheme,
        "planner": planner,
        "antennas": antennas,
        "spatial_streams": spatial_streams,
        "gap_db": gap_db,
        "solver": solver,
        "weights": weights,
        "floors": floors,
        "utility": utility,
    }
    file = as_path("path", path)
    seed = checks.whole("rng", rng)
    where = Workers(workers, executor, scheduler)
    span = checks.span("trials", trials, "numbers")
    size = checks.whole("descriptor_bytes", descriptor_bytes, 1)
    mode, size = ("plan", 0) if checks.flag("plan_only", plan_only) else ("bytes", size)
    normalize = checks.flag("normalize", normalize)
    families = grid_points(given, normalize, size)
    warn_of_many_symbols(families, len(span))
    settings: dict[str, Cell] = {"mode": mode, "normalize": normalize, "descriptor_bytes": size}
    columns = sweep_file.columns_for(families[0][0].cells)
    study = Study(sweep_file.KIND, columns, seed, settings, families, span, _warn_of_change)
    return run_study(file, study, where, progress)


def _warn_of_change(place: str) -> None:
    warnings.warn(
        f"{place}: a function or an object of yours has changed since this row was made. The "
        "old rows are kept, so choose another file to run it afresh",
        stacklevel=6,
    )
