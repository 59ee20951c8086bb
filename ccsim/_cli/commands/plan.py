"""`ccsim plan`."""

import warnings
from typing import Any

import click
import numpy as np

from ccsim import _checks as checks
from ccsim._cli import console
from ccsim._cli.command import TERMS, Command
from ccsim._cli.flags import options, units
from ccsim._cli.flags.channel import named_channel, one_channel, one_situation
from ccsim._cli.flags.flags import Flags
from ccsim._cli.output import summary
from ccsim._files import as_path, protect
from ccsim._reporting.text import notation
from ccsim._reporting.text.saving import Saving
from ccsim._size_limits import FILES, MANY_USERS, count_text
from ccsim._solvers.counting.bounds import must_be_counted, qoe_bounds
from ccsim._text import spread_table, text_table
from ccsim.channels._trace import BITS, Trace
from ccsim.planners._plan import Plan
from ccsim.planners._planner import Planner
from ccsim.planners._situation import Situation
from ccsim.planners._time_sharing.schedule import Schedule
from ccsim.planners._unicast import Unicast
from ccsim.schemes._scheme import Scheme


@click.command(cls=Command, epilog=TERMS)
@options.scheme
@options.channel
@options.one_delivery
@options.demands
@click.option("--file-size", type=units.SIZE, help="Turns bit/s into files/s, such as 10MB.")
@click.option("--out", metavar="FILE", help="Save the schedule as JSON.")
@options.seed
@options.json
def plan(file_size: int | None, out: str | None, as_json: bool, **given: Any) -> None:
    """Choose the codewords, without sending any bytes.

    With --demands, a small case shows each cache, each XOR, and how each user decodes.

    \b
    Example:
      ccsim plan --t 2 --capacities 1/10,1/20,1/30,1/40,1/50 --time-limit 10
    """
    flags = Flags(**given)
    channel = one_channel(flags)
    scheme = flags.make_scheme(len(channel.names))
    planner = flags.make_planner(scheme.users)
    by_counting = _must_count(scheme, planner, out)
    if out is not None and not planner.solver_name:
        raise ValueError("--out saves only a solver's schedule: leave out --planner")
    files = flags.files or max(scheme.users, min(max(flags.demands or [0]) + 1, FILES))
    bits = scheme.descriptors * _descriptor_bits(channel, scheme, file_size)
    situation, full = one_situation(flags, channel, scheme, planner, files, bits)
    flags.warn_if_seed_is_idle(command_draws=flags.has_rayleigh_draw)
    fields = summary.situation_fields(situation, planner, full)
    fields |= summary.transmitter_fields(flags, scheme)
    codewords: list[str] = []
    made = None
    if by_counting:
        fields |= _counted_fields(situation)
    else:
        made, unmet_floors = planner.plan_despite_floors(situation)
        if unmet_floors:
            raise summary.with_its_scope(unmet_floors, planner, scheme)
        choices = made.choices if isinstance(made, Schedule) else None
        fields |= summary.plan_fields(made) | {"method": "listing", "choices": choices}
        if isinstance(made, Schedule) and not flags.given("demands", "zipf"):
            codewords = notation.codeword_lines(made)
        else:
            codewords = notation.lesson_lines(made, situation.demands, files)
        if out is not None and isinstance(made, Schedule):
            protect(as_path("--out", out), flags.read_files())
            made.save(out)
    unicast = Unicast(situation._missing.tolist(), scheme.descriptors, situation.capacities)
    if made:
        saving = Saving.of_plan(made, unicast, made.qoe)
    else:
        times = fields["duration"], situation.time_limit
        saving = Saving.of(fields["qoe_per_user"], *times, unicast)
    fields |= summary.saving_fields(saving)
    heading = summary.heading(fields, named_channel(flags, changes=False))
    parts = [heading], [_user_table(situation, fields)], codewords, _totals(fields, made, saving)
    console.show(as_json, fields, "\n\n".join("\n".join(part) for part in parts if part))


def _descriptor_bits(channel: Trace, scheme: Scheme, file_size: int | None) -> int:
    if channel.unit != BITS and file_size is not None:
        raise ValueError("--file-size needs rates in bit/s: add --bandwidth, or use --bit-rates")
    if channel.unit == BITS and file_size is None:
        raise ValueError("rates in bit/s need --file-size, such as --file-size 10MB")
    file_bits = 0 if file_size is None else 8 * checks.whole("--file-size", file_size, 1)
    if 0 < file_bits < scheme.descriptors:
        warnings.warn("a file has fewer bits than descriptors, so some are padding", stacklevel=1)
    return -(-file_bits // scheme.descriptors)


def _must_count(scheme: Scheme, planner: Planner, out: str | None) -> bool:
    if not must_be_counted(scheme):
        return False
    if not planner.is_plain or out:
        try:
            scheme._tables.require_listable()
        except ValueError as error:
            rule = "plan can count it only with the plain solver optimal, and without --out"
            raise ValueError(f"{error}; {rule}") from None
    return True


def _counted_fields(situation: Situation) -> dict[str, Any]:
    bounds = qoe_bounds(situation.scheme, situation.capacities, situation.time_limit)
    return {
        "qoe": bounds.lower,
        "qoe_per_user": bounds.per_user,
        "duration": bounds.duration,
        "objective": bounds.lower,
        "upper_bound": bounds.upper,
        "proved_optimal": bounds.lower == bounds.upper,
        "method": "counting",
        "choices": None,
    }


def _user_table(situation: Situation, fields: dict[str, Any]) -> str:
    scheme = situation.scheme
    missing = situation._missing.tolist()
    if scheme.users > MANY_USERS and fields["method"] == "listing":
        return spread_table(
            {
                "files/s": fields["capacities"],
                "missing": missing,
                "allotted": fields["qoe_per_user"],
            }
        )
    return text_table(
        {
            "user": [str(k) for k in range(scheme.users)],
            "files/s": [f"{capacity:.4g}" for capacity in fields["capacities"]],
            "cached": [count_text(scheme.descriptors - count) for count in missing],
            "missing": [count_text(count) for count in missing],
            "allotted": [count_text(count) for count in fields["qoe_per_user"]],
        }
    )


def _totals(fields: dict[str, Any], made: Plan | None, saving: Saving) -> list[str]:
    limit = f", limit {fields['time_limit']:.6g} s" if np.isfinite(fields["time_limit"]) else ""
    lines = [f"QoE {count_text(fields['qoe'])} in {fields['duration']:.6g} s{limit}"]
    lines += saving.lines() + summary.remarks(fields, made)
    if fields["method"] == "counting":
        lines.append(
            "too many groups to list, so these are bounds by counting; "
            f"the upper bound is this QoE + {fields['upper_bound'] - fields['qoe']}"
        )
    return lines
