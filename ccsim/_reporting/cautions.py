"""Comparisons that would mislead."""

import math
from collections.abc import Collection, Iterator

from ccsim._reporting.places import RIVALS, Place
from ccsim._reporting.results import Results

_COUNTS = "qoe", "qoe_by_rank", "full_qoe"


def about(results: Results, places: Collection[Place], y: str) -> Iterator[str]:
    """What to warn of in a plot of the column `y` at these places."""
    sizes = {results.descriptors[place] for place in places if place in results.descriptors}
    if y in _COUNTS and len(sizes) > 1:
        yield (
            f"this plot counts descriptors of different sizes: a file has from {min(sizes):,.15g} "
            f"to {max(sizes):,.15g} of them. To compare what is delivered, use "
            '--y delivered_share, or plots.metric(source, "delivered_share")'
        )
    if _deadlines_differ(results, places):
        yield (
            "this plot compares different deadlines: each is a share of its own scheme's or "
            "planner's time for full delivery. For one deadline, sweep with --share-of SCHEME "
            "(share_of=), or give the limit in seconds"
        )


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
