"""The built-in study: schemes and solvers on random channels."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from fractions import Fraction
from functools import partial
from typing import TypeAlias, TypeVar

from numpy.typing import ArrayLike

from ccsim import _checks as checks
from ccsim._files import PathLike, as_path
from ccsim._solvers.registry import SolverChoice
from ccsim._studies.axes import require_few_points
from ccsim._studies.collector import SweepResult, run_study
from ccsim._studies.csv_table import as_text_cell
from ccsim._studies.study import Study
from ccsim._studies.sweep import axes as sweep_axes
from ccsim._studies.sweep import file as sweep_file
from ccsim._studies.sweep.axes import UNUSED, Choice, per_user_axis
from ccsim._studies.sweep.grid import Axes, grid_points
from ccsim._studies.sweep.sources import ChannelSource, SchemeSource
from ccsim._studies.trial import Cell
from ccsim._studies.workers import Venue
from ccsim._values import Progress
from ccsim.channels._capacity import MOST_DB
from ccsim.schemes._scheme import Scheme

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
    time_limit: Axis[float | str] = math.inf,
    share_of: SchemeSource | None = None,
    scheme: Labelled[SchemeSource] = "centralized",
    planner: Axis[str | None] = None,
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
        time_limit: Seconds, or a share such as `"40%"` of each trial's time for full delivery.
        share_of: The scheme, or its label, whose full delivery a share is of. By default each
            scheme has its own.
        scheme: A name as on the command line, a function `f(users, t)`, or a `Scheme`, which has
            its own users and t. This, `solver` and `channel` may be a `{label: value}` mapping.
        planner: The name of a function of `ccsim.planners`, in place of a solver. None, or
            `"time-sharing"`, is the paper's way.
        antennas: For beamforming. Antenna 0 has the channel that the other planners get.
        spatial_streams: For beamforming. By default, as many as the antennas and users allow.
            With several, the scheme `"centralized"` is `"subsets"`, which has its placement.
        gap_db: The gap to capacity.
        solver: As for `solve`.
        weights: As for `solve`.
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
    file, seed = as_path("path", path), checks.whole("rng", rng)
    venue, span = Venue(workers, executor, scheduler), checks.span("trials", trials, "numbers")
    size = checks.whole("descriptor_bytes", descriptor_bytes, 1)
    mode, size = ("plan", 0) if checks.flag("plan_only", plan_only) else ("bytes", size)
    planners = sweep_axes.planner_axis(planner, antennas, spatial_streams)
    streams = min(each.value[1].spatial_streams or each.value[1].number for each in planners)
    schemes = sweep_axes.scheme_axis("scheme", scheme, streams)
    axes = Axes(
        places=[],
        channel=sweep_axes.channel_axis(channel),
        snr_db=per_user_axis("snr_db", snr_db, _checked_snr),
        deadline=sweep_axes.deadline_axis(time_limit),
        share_of=_yardstick(share_of, schemes),
        loss=per_user_axis("loss", loss, partial(checks.real, high=1)),
        weights=per_user_axis("weights", weights, checks.real),
        floors=per_user_axis("floors", floors, checks.whole),
        utility=sweep_axes.utility_axis(utility),
        zipf=sweep_axes.number_axis("zipf", zipf, partial(checks.real, high=1000)),
        gap_db=sweep_axes.number_axis("gap_db", gap_db, checks.gap_db),
        planner=planners,
        solver=sweep_axes.solver_axis(solver),
    )
    _require_no_idle_option(axes, checks.flag("normalize", normalize), plan_only)
    users = _implied_users(axes) if users is None else users
    axes = axes._replace(places=_places(schemes, users, t, files, cache_size))
    families = grid_points(axes, bool(normalize), size)
    settings: dict[str, Cell] = {
        "mode": mode,
        "normalize": bool(normalize),
        "descriptor_bytes": size,
    }
    columns = sweep_file.columns_for(families[0][0].cells)
    study = Study(sweep_file.KIND, columns, seed, settings, families, span, _warn_of_change)
    return run_study(file, study, venue, progress)


def _checked_snr(name: str, value: object) -> float:
    return checks.real(name, value, -MOST_DB, MOST_DB) + 0.0


def _yardstick(share_of: object, schemes: list[Choice]) -> list[Choice]:
    if share_of is None:
        return UNUSED
    for cells, source, code in schemes:
        if isinstance(share_of, str) and cells["scheme"] == as_text_cell(share_of):
            return [Choice({"share_of": cells["scheme"]}, source, code)]
    return sweep_axes.scheme_axis("share_of", [share_of])


def _require_no_idle_option(axes: Axes, normalize: bool, plan_only: bool) -> None:
    if plan_only and axes.loss is not UNUSED:
        raise ValueError("loss must be left out with plan_only, which sends no packets")
    if axes.share_of is not UNUSED and not any(limit.value.is_share for limit in axes.deadline):
        raise ValueError('share_of must come with a time limit in per cent, such as "50%"')
    if normalize and any(source.value not in ("rayleigh", "cell") for source in axes.channel):
        raise ValueError("normalize must be left out for a channel without Rayleigh fading")


def _implied_users(axes: Axes) -> list[int] | None:
    values = [choice.value for choice in (*axes.snr_db, *axes.loss, *axes.weights, *axes.floors)]
    return [len(value) for value in values if isinstance(value, tuple)] or None


def _places(
    schemes: list[Choice], users: object, t: object, files: object, cache_size: object
) -> list[tuple[Choice, Choice]]:
    """Each scheme with each of its sizes."""
    buildable = [scheme for scheme in schemes if not isinstance(scheme.value, Scheme)]
    sizes = sweep_axes.size_axis(users, t, files, cache_size) if buildable else []
    if not buildable and cache_size is not None:
        raise ValueError("cache_size must be left out, since each scheme given has its own")
    require_few_points(buildable, sizes)
    places = [
        (scheme, size)
        for scheme in schemes
        if isinstance(scheme.value, Scheme)
        for size in sweep_axes.own_sizes(scheme.value, files, cache_size is not None)
    ]
    return places + [(scheme, size) for scheme in buildable for size in sizes]


def _warn_of_change(place: str) -> None:
    warnings.warn(
        f"{place}: a solver, scheme or channel of yours has changed since this row was made. The "
        "old rows are kept, so choose another file to run it afresh",
        stacklevel=6,
    )
