"""Samples, sorted into the curves of a plot."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from ccsim import _checks as checks
from ccsim._reporting.plots.columns import SWEEP_SETTINGS
from ccsim._reporting.plots.intervals import Interval, Transform, interval
from ccsim._reporting.plots.places import RIVALS, Place, Setting, described, in_order, is_finite
from ccsim._reporting.plots.samples import Samples

Curves = dict[str, dict[Setting, Interval]]
_LIMITS = "time_limit", "time_share"
_CACHE = {"t", "cache_size"}


def choose_axis(samples: Samples, x: str | None, preferred: Sequence[str], is_sweep: bool) -> str:
    """The axis asked for, or else one along which the rows vary, with numbers before text."""
    places = _places(samples)
    names = list(places[0])

    def count(name: str) -> int:
        return len({place[name] for place in places if is_finite(place[name])})

    if x is not None:
        name = checks.one_of("x", x, names)
        if is_sweep and name == "time_limit" and "time_share" in names and not count(name):
            name = "time_share"
        if is_sweep and name in _LIMITS and not count(name):
            raise ValueError(
                f"x must be a parameter that has a finite value in the file, not {x!r}"
            )
        return name
    if not names:
        raise ValueError("a plot needs a parameter for its axis; name a DataFrame's with x=")
    ranked = [name for name in preferred if name in names]
    ranked += [name for name in names if name not in (*preferred, *SWEEP_SETTINGS)]
    best = max(ranked or names, key=lambda name: min(count(name), 2))
    if count(best) > 1:
        return best
    # A sweep's schemes, solvers and limits are told apart by the legend.
    texts = [name for name in _varying(places) if not is_sweep or name not in (*RIVALS, *_LIMITS)]
    return texts[0] if texts else best


def on_axis(samples: Samples, x: str, is_sweep: bool) -> Samples:
    """An axis of time limits has no place for a limit of the other kind, or for no limit."""
    if not (is_sweep and x in _LIMITS):
        return samples
    return {key: sample for key, sample in samples.items() if is_finite(key[0][x])}


def curves(
    samples: Samples, x: str, is_sweep: bool, transform: Transform | None = None, y: str = ""
) -> Curves:
    """A curve for each mix of the other parameters."""
    places = _places(samples)
    names = _splitting(places, x)
    digits = 6
    if len({described(p, names, is_sweep) for p in places}) < len(_sizes(places, names)):
        digits = 15
    found: Curves = defaultdict(dict)
    for place, part in sorted(samples, key=lambda key: [*map(in_order, key[0].values())]):
        sample = samples[place, part]
        if sample.fault:
            raise ValueError(sample.fault)
        label = ", ".join(filter(None, [described(place, names, is_sweep, digits), part]))
        try:
            point = interval(sample.estimate(), transform)
        except ValueError as error:
            raise ValueError(f"at {described(place, [x, *names], is_sweep)}: {error}") from None
        found[label or _plain_label(place, names, x, y)][place[x]] = point
    return found


def without_intervals(found: Curves) -> Curves:
    return {
        label: {x: Interval(point.mean, math.nan, math.nan) for x, point in points.items()}
        for label, points in found.items()
    }


def title(samples: Samples, x: str, is_sweep: bool) -> str:
    """The parameters that never vary."""
    places = _places(samples)
    hidden = {x, *_varying(places), *(SWEEP_SETTINGS if is_sweep else ())}
    if is_sweep and any(place.get("planner") not in (None, "time-sharing") for place in places):
        hidden.add("solver")  # Only the paper's way has one.
    return described(places[0], [name for name in places[0] if name not in hidden], is_sweep)


def _plain_label(place: Place, names: list[str], x: str, y: str) -> str:
    """For the only curve, or for one whose parameters are empty."""
    if names:
        return ", ".join(f"no {name}" for name in names)
    return str(place["solver"]) if place.get("solver") and x != "solver" else y or "mean"


def _splitting(places: list[Place], x: str) -> list[str]:
    """The parameters that tell curves apart.

    One that follows from x and the rest, as `cache_size` does from `t`, would cut curves into
    single points. Leaving it out pools nothing, since the rest still tell all places apart.
    """
    varying = [name for name in _varying(places) if name != x]

    def suspicion(name: str) -> tuple[bool, int, bool]:
        return {name, x} == _CACHE, len(_sizes(places, [name])), name == "cache_size"

    kept = varying
    for name in sorted(varying, key=suspicion, reverse=True):
        rest = [other for other in kept if other != name]
        follows = len(_sizes(places, [x, *rest])) == len(places)
        if follows and name not in RIVALS and 1 in _sizes(places, kept):
            kept = rest
    # A parameter that is the same all along each curve still belongs in the legend.
    count = len(_sizes(places, kept))
    return [name for name in varying if len(_sizes(places, [*kept, name])) == count]


def _sizes(places: Iterable[Place], names: list[str]) -> list[int]:
    """How many places have each mix of these parameters."""
    return list(Counter(place.only(names) for place in places).values())


def _varying(places: list[Place]) -> list[str]:
    return [name for name in places[0] if len(_sizes(places, [name])) > 1]


def _places(samples: Samples) -> list[Place]:
    return list(dict.fromkeys(place for place, _ in samples))
