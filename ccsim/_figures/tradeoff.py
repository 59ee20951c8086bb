"""Load against cache size: the closed forms, and loads measured from verified bytes."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple, Unpack

import numpy as np

from ccsim import _checks as checks
from ccsim import _size_limits as limits
from ccsim import planners, schemes, theory
from ccsim._codecs.library import Library
from ccsim._delivery.simulate import simulate
from ccsim._files import PathLike
from ccsim._reporting.plots import drawing
from ccsim._reporting.plots.look import Look
from ccsim._text import counted
from ccsim._values import Seed
from ccsim.planners._time_sharing.solve import solve
from ccsim.schemes._scheme import Scheme

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CURVES = {
    "uncoded": theory.uncoded,
    "decentralized": theory.decentralized,
    "centralized": theory.centralized,
    "cut_set": theory.cut_set,
}
_MEASURED_USERS = 14
_RANDOM_USERS = 6
# Shared demands solve equations in all descriptors, so they get fewer.
_RANDOM_DESCRIPTORS = 30_000
_RANDOM_DESCRIPTORS_SHARED = 1_800
_DESCRIPTOR_BYTES = 8
_TABLE_STEPS = 20
_CURVE_STEPS = 100


class MeasuredLoad(NamedTuple):
    """The loads at one cache size, by the name of their curve."""

    cache_size: Fraction
    t: Fraction
    formula: dict[str, float]
    measured: dict[str, float]


@dataclass(frozen=True)
class Tradeoff:
    """`verified` is None if nothing was measured, and `notes` say what was."""

    users: int
    files: int
    points: list[MeasuredLoad]
    verified: bool | None
    notes: list[str]


def tradeoff(
    users: int,
    files: int,
    *,
    rng: Seed = 0,
    ax: Axes | None = None,
    out: PathLike | None = None,
    **look: Unpack[Look],
) -> Axes:
    """Load against cache size: the curves of `ccsim.theory`, with points measured from bytes.

    Points are measured for up to 14 users, and those of random placement for up to 6. With more
    users the title says that the curves stand alone.

    Args:
        users: The number of users, K.
        files: The number of files, N.
        rng: Seeds the files' bytes and the random placement.
        ax: The axes to draw on; new ones by default.
        out: A .png, .svg or .pdf file to save.
        **look: The width, the texts and the legend, as `ccsim.plots` explains.

    Returns:
        The axes.

    Raises:
        ValueError: If `users` is not from 1 to 10,000, or `files` is not from 1 to 65,535.

    Examples:
        >>> tradeoff(users=2, files=2).get_ylabel()
        'Load (files)'
    """
    with drawing.axes(ax, out, **look) as target:
        draw(target, measure(users, files, rng))
    return target


def measure(users: int, files: int, rng: Seed) -> Tradeoff:
    """A point for each whole t, or evenly spaced ones if there are many."""
    users = checks.whole("users", users, 1, limits.USERS)
    files = checks.whole("files", files, 1, limits.FILES)
    generator = checks.generator(rng)
    steps = min(users, _TABLE_STEPS)
    points = []
    verdicts = []
    for step in range(steps + 1):
        size = Fraction(files * step, steps)
        t = Fraction(users * step, steps)
        measured = {}
        for name, scheme in _schemes_to_measure(users, files, int(t), generator).items():
            measured[name], verified = _delivered_load(scheme, files, generator)
            verdicts.append(verified)
        formula = {name: float(load(users, files, size)) for name, load in CURVES.items()}
        points.append(MeasuredLoad(size, t, formula, measured))
    return Tradeoff(users, files, points, all(verdicts) if verdicts else None, _notes(users, files))


def _schemes_to_measure(
    users: int, files: int, t: int, generator: np.random.Generator
) -> dict[str, Scheme]:
    if users > _MEASURED_USERS:
        return {}
    same_part = np.repeat(np.arange(users)[:, None] < t, users, axis=1)
    found = {"uncoded": Scheme(same_part), "centralized": schemes.centralized(users, t)}
    if users <= _RANDOM_USERS:
        descriptors = _random_descriptors(users, files)
        share = Fraction(t, users)
        found["decentralized"] = schemes.decentralized(users, share, descriptors, rng=generator)
    return found


def _random_descriptors(users: int, files: int) -> int:
    return _RANDOM_DESCRIPTORS_SHARED if files < users else _RANDOM_DESCRIPTORS


def _delivered_load(
    scheme: Scheme, files: int, generator: np.random.Generator
) -> tuple[float, bool]:
    """The payload for the worst demands, and whether every user then has its whole file."""
    wanted = min(files, scheme.users)  # Files that nobody wants add nothing to the load.
    size = _DESCRIPTOR_BYTES * scheme.descriptors
    library = Library.from_bytes([generator.bytes(size) for _ in range(wanted)])
    demands = [k % wanted for k in range(scheme.users)]
    capacities = [1.0] * scheme.users
    if wanted < scheme.users:
        result = simulate(library, planners.shared_demands(scheme, capacities, demands), demands)
    else:
        result = simulate(library, solve(scheme, capacities), demands)
    is_whole = result.qoe + sum(result.cached_per_user) == scheme.users * scheme.descriptors
    return result.payload_bits / (8 * size), result.verified and is_whole


def _notes(users: int, files: int) -> list[str]:
    if users > _MEASURED_USERS:
        return [f"Curves alone: loads are measured for at most {_MEASURED_USERS} users."]
    if users > _RANDOM_USERS:
        return [f"The decentralized load is measured for at most {_RANDOM_USERS} users."]
    descriptors = _random_descriptors(users, files)
    return [f"Decentralized points have P = {descriptors:,}; the curve is the limit as P grows."]


def draw(ax: Axes, found: Tradeoff) -> None:
    users = found.users
    files = found.files
    # Loads fall fastest at small caches, so the samples crowd there. Corners are at whole t.
    shares = np.linspace(0, 1, _CURVE_STEPS + 1) ** 2
    corners = np.arange(min(users, _TABLE_STEPS) + 1) / users
    sizes = (files * np.union1d(shares, corners)).tolist()
    for index, (name, load) in enumerate(CURVES.items()):
        look: dict[str, Any] = drawing.style(index) | {"label": name}
        if name == "cut_set":
            look.update(color="black", linestyle="--", label="cut-set bound")
        ax.plot(sizes, [float(load(users, files, size)) for size in sizes], **look)
        points = [point for point in found.points if name in point.measured]
        if points:
            look.update(linestyle="none", marker="s^o"[index], label=f"{name}, measured")
            x = [float(point.cache_size) for point in points]
            ax.plot(x, [point.measured[name] for point in points], fillstyle="none", **look)
    title = f"{counted(users, 'user')} and {counted(files, 'file')}, with the worst demands"
    if found.verified is False:
        title += ": NOT verified"
    drawing.finish(ax, "Cache size M (files)", "Load (files)", "\n".join([title, *found.notes]))
