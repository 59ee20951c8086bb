"""`ccsim plan`."""

import warnings
from fractions import Fraction
from typing import Any

import click
import numpy as np

from ccsim import _checks as checks
from ccsim._cli import console, options, planning, units
from ccsim._cli.channel import one_channel
from ccsim._cli.inputs import Inputs
from ccsim._files import as_path, protect
from ccsim._limits import count_text
from ccsim._scheduling.bounds import qoe_bounds, require_countable
from ccsim._scheduling.schedule import Schedule
from ccsim._text import text_table
from ccsim.channels._trace import BITS, Trace
from ccsim.schemes._centralized import SubsetScheme
from ccsim.schemes._scheme import Scheme

_CODEWORDS_SHOWN, _USERS_SHOWN = 40, 10


@click.command()
@options.scheme
@options.channel
@options.one_delivery
@click.option("--file-size", type=units.SIZE, help="Turns bit/s into files/s, such as 10MB.")
@click.option("--out", metavar="FILE", help="Save the schedule as JSON.")
@options.seed
@options.json
def plan(file_size: int | None, out: str | None, as_json: bool, **flags: Any) -> None:
    """Choose the codewords, without sending any bytes.

    \b
    Example:
      ccsim plan --t 2 --capacities 1/10,1/20,1/30,1/40,1/50 --time-limit 10
    """
    inputs = Inputs(**flags)
    channel = one_channel(inputs)
    scheme = inputs.make_scheme(len(channel.names))
    must_count = _must_count(scheme, inputs, out)
    fields = planning.setting(inputs, scheme, _capacities(channel, scheme, file_size))
    if must_count:
        codewords, notes = [], [_count(scheme, fields)]
    else:
        schedule = planning.solved(inputs, scheme, fields)
        fields |= {"method": "listing", "choices": schedule.choices}
        codewords, notes = _codewords(schedule), []
        if out is not None:
            protect(as_path("--out", out), inputs.read_files())
            schedule.save(out)
    columns = {
        "user": [str(k) for k in range(scheme.users)],
        "files/s": [f"{capacity:.4g}" for capacity in fields["capacities"]],
        "cached": [count_text(scheme.descriptors - n) for n in scheme._missing.tolist()],
        "missing": [count_text(n) for n in scheme._missing.tolist()],
        "allotted": [count_text(n) for n in fields["qoe_per_user"]],
    }
    limit = f", limit {fields['time_limit']:.6g} s" if np.isfinite(fields["time_limit"]) else ""
    total = f"QoE {count_text(fields['qoe'])} in {fields['duration']:.6g} s{limit}"
    summary = [total, *planning.remarks(fields), *notes]
    parts = [planning.heading(fields)], [text_table(columns)], codewords, summary
    console.show(as_json, fields, "\n\n".join("\n".join(part) for part in parts if part))


def _capacities(channel: Trace, scheme: Scheme, file_size: int | None) -> list[float]:
    if channel.unit != BITS:
        if file_size is not None:
            raise ValueError(
                "--file-size needs rates in bit/s: add --bandwidth, or use --bit-rates"
            )
        return list(channel.rates[0].tolist())
    if file_size is None:
        raise ValueError("rates in bit/s need --file-size, such as --file-size 10MB")
    bits = 8 * checks.whole("--file-size", file_size, 1)
    if scheme.descriptors > bits:
        warnings.warn("a file has fewer bits than descriptors, so some are padding", stacklevel=1)
    padded = -(-bits // scheme.descriptors) * scheme.descriptors
    return [float(Fraction(rate) / padded) for rate in channel.rates[0].tolist()]


def _must_count(scheme: Scheme, inputs: Inputs, out: str | None) -> bool:
    if not isinstance(scheme, SubsetScheme):
        return False
    try:
        scheme._require_listable()
    except ValueError as error:
        if not scheme._coded:
            raise
        require_countable(scheme)
        if inputs.solver == "optimal" and not (inputs.weights or inputs.floors or out):
            return True
        rule = "plan can count it only without --solver, --weights, --floors and --out"
        raise ValueError(f"{error}; {rule}") from None
    return False


def _count(scheme: Scheme, fields: dict[str, Any]) -> str:
    bounds = qoe_bounds(scheme, fields["capacities"], fields["time_limit"])
    fields |= {"qoe": bounds.lower, "qoe_per_user": bounds.per_user, "duration": bounds.duration}
    fields |= {"objective": bounds.lower, "upper_bound": bounds.upper}
    fields |= {
        "proved_optimal": bounds.lower == bounds.upper,
        "method": "counting",
        "choices": None,
    }
    return (
        "too many groups to list, so these are bounds by counting (qoe_bounds); "
        f"the upper bound is this QoE + {bounds.upper - bounds.lower}"
    )


def _codewords(schedule: Schedule) -> list[str]:
    """A small schedule in the paper's notation, but counting from 0."""
    scheme, sent = schedule.scheme, np.flatnonzero(schedule.choices)
    if not 0 < len(sent) <= _CODEWORDS_SHOWN or scheme.users > _USERS_SHOWN:
        return []
    by_sets = isinstance(scheme, SubsetScheme)
    lines = [
        "Y_j(S) serves the j strongest users of S. W_T(k) is the descriptor of user k's file "
        + ("that the users T store." if by_sets else "with index T.")
    ]
    for g in sent.tolist():
        group, j = scheme.groups[g], int(schedule.choices[g])
        served = sorted(group, key=lambda term: -schedule.capacities[term[0]])[:j]
        terms = " \u2295 ".join(
            f"W_{_set(np.flatnonzero(scheme.placement[p])) if by_sets else p}({k})"
            for k, p in served
        )
        seconds = 1 / (scheme.descriptors * schedule.capacities[served[-1][0]])
        lines.append(f"{seconds:8.4g} s  Y_{j}({_set(k for k, _ in group)}) = {terms}")
    return lines


def _set(users: Any) -> str:
    return "{" + ",".join(map(str, users)) + "}"
