"""The point of a grid that a row belongs to, and its name in a legend."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache

Setting = float | str | None

AXES = {
    "time_limit": "Time limit (s)",
    "time_share": "Time limit (% of the time for full delivery)",
    "t": "t = KM/N",
    "users": "Users, K",
    "snr_db": "Mean SNR (dB)",
    "cache_size": "Cache size, M (files)",
    "files": "Files, N",
    "user": "User",
}
# What is being compared. These are always text, and each value has curves of its own.
RIVALS = "scheme", "planner", "solver"
_LABELS = {"users": "K={}", "snr_db": "{} dB", "time_limit": "{} s", "user": "user {}"}
_LABELS |= {"time_share": "{}% of full time"} | dict.fromkeys(RIVALS, "{}")
_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf)", re.IGNORECASE)


class Place(Mapping[str, Setting]):
    """The value of each parameter."""

    def __init__(self, settings: Mapping[str, Setting]) -> None:
        self._settings = dict(settings)
        self._hash = hash(tuple(self._settings.values()))

    def changed(self, **settings: Setting) -> "Place":
        return Place(self._settings | settings)

    def only(self, names: Iterable[str]) -> tuple[Setting, ...]:
        return tuple(self[name] for name in names)

    def __getitem__(self, name: str) -> Setting:
        return self._settings[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._settings)

    def __len__(self) -> int:
        return len(self._settings)

    def __hash__(self) -> int:
        return self._hash


@lru_cache(maxsize=4096)
def setting_of(text: str, digits: int, decimal_comma: bool = False) -> Setting:
    """A number, text or None. Fractions are rounded, as a spreadsheet may have done to some."""
    number = text.replace(",", ".") if decimal_comma else text
    if not _NUMBER.fullmatch(number):
        return {"": None, "true": "True", "false": "False"}.get(text.lower(), text)
    if number.lstrip("+-").isdecimal():
        return int(number) if abs(float(number)) < 2**53 else text
    value = float(number)
    if value.is_integer() and abs(value) < 2**53:
        return int(value)
    return float(f"{value:.{digits}g}")


def is_finite(setting: Setting) -> bool:
    return isinstance(setting, int | float) and math.isfinite(setting)


def in_order(setting: Setting) -> tuple[int, list[float], str]:
    """A key that sorts empty cells, then numbers and lists of them, then text."""
    if setting is None:
        return 0, [], ""
    if not isinstance(setting, str):
        return 1, [setting], ""
    words = setting.split()
    if len(words) > 1 and all(map(_NUMBER.fullmatch, words)):
        return 1, list(map(float, words)), setting
    return 2, [], setting


def spelled(setting: Setting, digits: int = 6) -> str:
    if setting is None:
        return "none"
    return f"{setting:.{digits}g}" if isinstance(setting, float) else str(setting)


def described(place: Place, names: Iterable[str], is_sweep: bool, digits: int = 6) -> str:
    """The parameters that are not empty. A sweep's have their symbols and units."""
    parts = []
    for name in names:
        if place[name] is None:
            continue
        if is_sweep and name == "time_limit" and place[name] == math.inf:
            parts.append("no limit")
            continue
        text = spelled(place[name], digits)
        has_label = name in _LABELS if is_sweep else name in RIVALS and isinstance(place[name], str)
        parts.append(_LABELS[name].format(text) if has_label else f"{name}={text}")
    return ", ".join(parts)
