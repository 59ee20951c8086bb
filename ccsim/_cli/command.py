"""What all commands share: flags under headings in `--help`, and errors that name the flag."""

import re
from typing import Any

import click

from ccsim._cli import hints
from ccsim._cli.flags.given import flag_of, was_given

_MOST_WITHOUT_HEADINGS = 11
_HEADINGS = {
    "Users and caches": "users t cache-size files scheme demands zipf",
    "Channels": "snr-db bandwidth capacities bit-rates channel rayleigh normalize correlation",
    "Measured channels": (
        "trace at trace-format column user-column time-column time-unit quantity cqi-table where "
        "missing header"
    ),
    "Time": "time-limit intervals share-of segments segment-duration",
    "Planning": "planner replan solver weights floors utility alpha tuned tail",
    "Transmitter": "antennas spatial-streams gap-db",
    "Loss and wrong estimates": (
        "link loss burst repair round-trip datagram-bytes delay noise-db margin headers"
    ),
    "Network": "listen server want wait multicast ttl",
    "Files and video": "file-size frames scale video-rate levels level-ratio raw quality watch",
    "Figure": "width title xlabel ylabel legend",
    "Trials": "trials plan-only descriptor-bytes workers scheduler",
}
_HEADING_OF = {
    f"--{flag}": heading for heading, flags in _HEADINGS.items() for flag in flags.split()
} | {"--schedule": "Planning"}
_LAST_HEADING = "Output and seed"

_COMMON = (
    "users t scheme demands snr-db capacities bit-rates trace time-limit segments planner solver "
    "replan tuned antennas link loss frames video-rate watch listen trials plan-only out seed json "
    "help"
)
_IS_BRIEF = "ccsim.brief_help"

PAPER = (
    'The paper is Salehi, Tölli and Shariatpanahi, "Coded Caching with Uneven Channels: A Quality '
    'of Experience Approach" (2020).'
)
TERMS = (
    "A file is cut into P equal pieces, called descriptors. Each user caches some of them in "
    "advance. A codeword is the XOR of descriptors for several users. The QoE (quality of "
    "experience) is the number of descriptors that the users gain from the codewords."
)


class Command(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta[_IS_BRIEF] = "-h" in args and "--help" not in args
        hints.require_commas(self.params, args)
        try:
            return super().parse_args(ctx, args)
        except click.NoSuchOption as error:
            raise hints.with_what_was_meant(error, self.params) from None

    def get_help(self, ctx: click.Context) -> str:
        text = super().get_help(ctx)
        if "the paper" not in " ".join(text.lower().split()):
            return text
        formatter = ctx.make_formatter()
        with formatter.indentation():
            formatter.write_text(PAPER)
        return f"{text}\n\n{formatter.getvalue().rstrip()}"

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        if len(self.params) <= _MOST_WITHOUT_HEADINGS:
            super().format_options(ctx, formatter)
            return
        sections: dict[str, list[tuple[str, str]]] = {h: [] for h in (*_HEADINGS, _LAST_HEADING)}
        left_out = 0
        for param in self.get_params(ctx):
            if isinstance(param, click.Option) and (record := param.get_help_record(ctx)):
                flag = max(param.opts, key=len)
                if ctx.meta.get(_IS_BRIEF) and flag[2:] not in _COMMON.split():
                    left_out += 1
                else:
                    sections[_HEADING_OF.get(flag, _LAST_HEADING)].append(record)
        for heading, records in sections.items():
            if records:
                with formatter.section(heading):
                    formatter.write_dl(records)
        if left_out:
            formatter.write_paragraph()
            formatter.write_text(f"These are the common flags. --help shows {left_out} more.")

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except ValueError as error:
            # The library names its argument, such as gap_db, where the user typed --gap-db.
            found = re.match(r"(\w+)((?:\[\d+\])? must .*)", str(error), re.DOTALL)
            if not found:
                raise
            name = "seed" if found[1] == "rng" else found[1]
            if not was_given(name):
                raise
            raise ValueError(flag_of(name) + found[2]) from error
