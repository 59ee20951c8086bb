"""What readings measure, how a column's name says so, and how they become rates."""

import math
import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ccsim._values import FloatArray
from ccsim.channels._capacity import DEFAULT_CQI_TABLE, from_cqi, from_snr_db, shannon
from ccsim.channels._traces.cells import number, split_camel_case, without_unit, words
from ccsim.channels._traces.request import Request

SNR_DB = "snr-db"
SNR_LINEAR = "snr-linear"
CQI = "cqi"
THROUGHPUT = "throughput"
MOST_BITS_PER_SECOND = 1e12
_LEAST_DB = -60
_MOST_DB = 100


class Quantity(NamedTuple):
    kind: str
    bits_per_second: float = 1.0


QUANTITIES = {
    "snr-db": Quantity(SNR_DB),
    "cqi": Quantity(CQI),
    "mbps": Quantity(THROUGHPUT, 1e6),
    "kbps": Quantity(THROUGHPUT, 1e3),
    "bps": Quantity(THROUGHPUT),
    "bytes-per-second": Quantity(THROUGHPUT, 8),
    "snr-linear": Quantity(SNR_LINEAR),
}

_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12, "kilo": 1e3, "mega": 1e6}
_PREFIXES |= {"giga": 1e9, "ki": 2.0**10, "mi": 2.0**20, "gi": 2.0**30}
_RATE_UNIT = re.compile(
    r"""(?<![a-z])
    (?: (?P<prefix>kilo|mega|giga|[kmg]i?|t(?=b)) (?P<gap>[ _-]?) )?
    (?P<size>bits?|bytes?|b)
    (?P<per>ps | (?:\ ?/\ ?|[ _-]?per[ _-]?|[ _.-]) s(?:ec(?:ond)?)?)
    (?![a-z] | [ _/]*(?:per.)?hz)""",
    re.IGNORECASE | re.VERBOSE,
)
_THROUGHPUT = re.compile(r"throughput|tput|goodput|\b(b|bit ?|data ?)rate\b|bandwidth|bps|bit s")
_IN_HERTZ = re.compile(r"bandwidth.*\b([kmg]?hz|p?rbs?)\b")
_BRACKETED = re.compile(r"[(\[]([^)\]]*)[)\]]")
_OTHER_UNIT = re.compile(r"%|[a-z]*(pm|ps|hz)|\w*/\w+", re.IGNORECASE)
_SNR = re.compile(r"\b(lin(ear)?)?si?nr(db|lin(ear)?)?\b")
_LINEAR = re.compile(r"linear|\blin\b|nrlin\b|\blinsi?nr")


def family(name: str) -> str | None:
    """Whether a column's name speaks of SNR in any unit, of CQI or of throughput."""
    if _SNR.search(words(name)):
        return SNR_DB
    if re.search(r"\bcqi\b", words(name)):
        return CQI
    if _IN_HERTZ.search(words(name)) and not rate_unit(name):
        return None
    if _THROUGHPUT.search(words(name)) or rate_unit(name) or is_bare_rate(name):
        return THROUGHPUT
    return None


def is_bare_rate(name: str) -> bool:
    """Whether a name says only "rate", which may be that of a heart, of frames or of losses."""
    if _THROUGHPUT.search(words(name)) or rate_unit(name) or "rate" not in words(name).split():
        return False
    return not any(map(_OTHER_UNIT.fullmatch, _BRACKETED.findall(name)))


def says_linear(name: str) -> bool:
    # A lone "lin" may be a user's name, so it counts only beside SNR.
    return "linear" in words(name) or (family(name) == SNR_DB and bool(_LINEAR.search(words(name))))


def says_decibels(name: str) -> bool:
    return re.search(r"(\b|nr)d ?b\b", words(name)) is not None


def rate_unit(name: str, *, loose_prefix: bool = True) -> float | None:
    """The bit/s in the unit that a name has. `loose_prefix` takes the k of `k_bps` as kilo."""
    found = _RATE_UNIT.search(split_camel_case(name))
    if not found:
        return None
    prefix = found["prefix"] or ""
    size = found["size"]
    per = found["per"]
    if size.lower() == "b" and not prefix and per[0] in " _.-" and "/" not in per:
        return None
    if size == "B" and per.isupper() and per != "PS":
        return None  # Capitals hide whether MB/S was Mb/s or MB/s.
    if found["gap"] == "_" and not loose_prefix:
        prefix = ""
    is_bytes = size.lower().startswith("byte") or (size == "B" and per != "PS")
    return _PREFIXES[prefix.lower()] * (8 if is_bytes else 1)


def named_quantities(names: list[str]) -> list[Quantity | None]:
    """What each column's name says that it holds."""
    # Among a_bps, b_bps and k_bps, the k is a user.
    loose_prefix = len({rate_unit(name) for name in names}) == 1
    return [_named_quantity(name, loose_prefix) for name in names]


def _named_quantity(name: str, loose_prefix: bool) -> Quantity | None:
    if unit := rate_unit(name, loose_prefix=loose_prefix):
        return Quantity(THROUGHPUT, unit)
    kind = family(name)
    if says_linear(name):
        return Quantity(SNR_LINEAR) if kind == SNR_DB and not says_decibels(name) else None
    return Quantity(kind) if kind in (SNR_DB, CQI) and kind else None


def reading(cell: str, decimal: str, quantity: Quantity) -> float:
    """A cell's value in the column's own unit, whatever unit the cell has; or NaN."""
    if not math.isnan(value := number(cell, decimal)):
        return value
    digits, unit = without_unit(cell)
    if quantity.kind != THROUGHPUT:
        is_known = quantity.kind == SNR_DB and unit.lower() == "db"
        return number(digits, decimal) if is_known else math.nan
    # A bare k or M counts bits, or bytes if the column does.
    in_bytes = quantity.bits_per_second / 8 in _PREFIXES.values()
    bits = rate_unit(unit) or _PREFIXES.get(unit.lower() or "?", math.nan) * (8 if in_bytes else 1)
    return number(digits, decimal) * bits / quantity.bits_per_second


def as_rates(
    values: FloatArray, quantities: list[Quantity], request: Request, notes: list[str]
) -> FloatArray:
    """The rate of each reading, or NaN. The columns' `quantities` are all of one kind."""
    marked = np.isin(values, request.missing)
    if request.missing and not marked.any():
        notes.append("no reading has the value of --missing")
    missing = np.isnan(values) | marked
    units = np.array([quantity.bits_per_second for quantity in quantities])
    kind = quantities[0].kind
    valid = _is_possible(values, kind, units) & ~missing
    if count := np.count_nonzero(missing):
        notes.append(f"missing readings: {count:,}")
    if count := np.count_nonzero(~valid & ~missing):
        advice = " (check --quantity)" if 5 * count > values.size > 5 else ""
        notes.append(f"impossible readings: {count:,}{advice}")

    known = np.where(valid, values, 0)
    if kind == THROUGHPUT:
        rates = known * units
    elif kind == CQI:
        rates = from_cqi(known, request.bandwidth_hz, table=request.cqi_table or DEFAULT_CQI_TABLE)
    elif kind == SNR_LINEAR:
        rates = shannon(known, request.bandwidth_hz)
    else:
        rates = from_snr_db(known, request.bandwidth_hz)
    return np.where(valid, rates, np.nan)


def _is_possible(values: FloatArray, kind: str, units: FloatArray) -> NDArray[np.bool_]:
    if kind == THROUGHPUT:
        return (values >= 0) & (values <= MOST_BITS_PER_SECOND / units)
    if kind == CQI:
        return np.isin(values, np.arange(16))
    if kind == SNR_LINEAR:
        return (values >= 0) & (values <= 10 ** (_MOST_DB / 10))
    return (values >= _LEAST_DB) & (values <= _MOST_DB)
