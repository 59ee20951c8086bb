"""Comparisons that would mislead."""

import math
from collections.abc import Collection, Iterator
from typing import NamedTuple

from ccsim._reporting.plots.places import RIVALS, Place, is_finite
from ccsim._reporting.plots.results import Results
from ccsim._reporting.plots.samples import Samples

_COUNTS = "qoe", "objective", "qoe_by_rank", "full_qoe"
_CHANNEL = "snr_db", "gap_db", "channel"


class Caution(NamedTuple):
    """A warning, and a line for the figure if its readers need one too."""

    warning: str
    on_figure: str = ""


NO_MEAN = Caution(
    "under Rayleigh fading the true mean of this time is infinite, since a deep fade takes so "
    "long. The means drawn grow with the trials, and have no interval. Compare what arrives "
    "within a limit in seconds instead",
    "the true mean is infinite under Rayleigh fading: no intervals",
)


def about(results: Results, samples: Samples, y: str) -> Iterator[Caution]:
    """What to warn of in a plot of the column `y`."""
    places = {place for place, _ in samples}
    counts = [sample.count for sample in samples.values()]
    if min(counts) < max(counts):
        yield Caution(
            f"this plot's points have different numbers of trials, from {min(counts):,} to "
            f"{max(counts):,}. If trials failed, those that remain may not be typical: run the "
            "same study again to fill in the rest",
            f"{min(counts):,} to {max(counts):,} trials for each point",
        )
    sizes = {results.descriptors[place] for place in places if place in results.descriptors}
    if y in _COUNTS and len(sizes) > 1:
        yield Caution(
            f"this plot counts descriptors of different sizes: a file has from {min(sizes):,.15g} "
            f"to {max(sizes):,.15g} of them. To compare what is delivered, use "
            '--y delivered_share, or plots.metric(source, "delivered_share")'
        )
    if y != "rate" and _deadlines_differ(results, places):
        yield Caution(
            "this plot compares different deadlines: each is a share of its own scheme's or "
            "planner's time for full delivery. For one deadline, name a scheme with share_of= "
            "(--share-of), or give the limit in seconds"
        )
    if not results.is_sweep:
        return
    shares = [place for place in places if place.get("time_share") is not None]
    has_deadline = y not in ("full_duration", "rate")
    if has_deadline and len({tuple(map(place.get, _CHANNEL)) for place in shares}) > 1:
        yield Caution(
            "this plot compares channels under a limit in per cent, which is of each draw's own "
            "time for full delivery. A better channel gets a shorter deadline, and may deliver "
            "less. To compare channels, give the limit in seconds",
            "a limit in % shrinks as the channel improves",
        )
    if not has_deadline and any(place.get("planner") == "regrouped" for place in places):
        yield Caution(
            "for the planner regrouped, the time for full delivery is that of the scheme's own "
            "groups. For its own time, sweep without a time limit and plot the column duration",
            "regrouped: the time of the scheme's own groups",
        )
    if any(_has_no_mean(place, y) for place in places):
        yield NO_MEAN


def _has_no_mean(place: Place, y: str) -> bool:
    """With one antenna, 1 / log(1 + SNR) has no mean under Rayleigh fading."""
    antennas = place.get("antennas") or place.get("spatial_streams") or 1
    if place.get("channel", "rayleigh") not in ("rayleigh", "cell") or antennas != 1:
        return False
    if place.get("t") == place.get("users") is not None:
        return False
    if y == "duration":
        return not is_finite(place.get("time_limit")) and place.get("time_share") != 0
    return y == "full_duration"


def _deadlines_differ(results: Results, places: Collection[Place]) -> bool:
    first: dict[object, tuple[object, float]] = {}
    for place in places:
        if place.get("share_of") is not None:
            continue
        rival = place.get("scheme"), place.get("planner")
        point = place.only(name for name in place if name not in RIVALS)
        for draw, seconds in results.deadlines.get(place, {}).items():
            other, other_seconds = first.setdefault((point, draw), (rival, seconds))
            if other != rival and not math.isclose(seconds, other_seconds, rel_tol=1e-6):
                return True
    return False
