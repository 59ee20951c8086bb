"""`--help` shows every flag once, under a heading that fits, and the manual every JSON key."""

import itertools
import json
import re

import click
import pytest

from ccsim._cli.main import main
from tests.cases import ROOT

LONG = "plan", "run", "stream", "compare", "sweep", "deadlines"


def sections(text):
    found = re.findall(r"^(\w[\w ]*):\n((?:  .*\n)+)", text, re.M)
    return {heading: re.findall(r"^  (?:-h, )?(--[\w-]+)", body, re.M) for heading, body in found}


@pytest.mark.parametrize("name", main.commands)
def test_every_flag_is_explained_and_shown_once(name, cli):
    options = [p for p in main.commands[name].params if isinstance(p, click.Option)]
    shown = [flag for flags in sections(cli(f"{name} --help").stdout).values() for flag in flags]
    assert sorted(shown) == sorted(["--help", *(option.opts[0] for option in options)])
    assert [o.name for o in options if not o.help or o.help.startswith("[")] == []


@pytest.mark.parametrize("name", LONG)
def test_long_helps_have_headings_and_define_their_terms(name, cli):
    text = cli(f"{name} --help").stdout
    found = sections(text)
    assert "--t" in found["Users and caches"]
    assert "--snr-db" in found["Channels"]
    # A flag that no heading lists would land here.
    assert found["Output and seed"] == ["--out", "--seed", "--json", "--help"]
    assert "called descriptors" in " ".join(text.split())


def test_short_helps_have_one_list(cli):
    for name in set(main.commands) - {*LONG, "place", "serve"}:
        assert list(sections(cli(f"{name} --help").stdout)) == ["Options"]


@pytest.mark.parametrize(
    "line",
    [
        "plan --users 2 --t 1",
        "run --users 2 --t 1 --frames 1",
        "stream --users 2 --t 1 --segments 1 --frames 1",
        "sweep --users 2 --t 1 --trials 1 --workers 1 --out a.csv",
        "tradeoff --users 2",
        "deadlines --users 2 --t 1 --antennas 2 --trials 1 --workers 1",
    ],
)
def test_the_manual_lists_the_json_keys(line, cli):
    table = (ROOT / "docs" / "cli.md").read_text("utf-8").partition("## JSON")[2]
    rows = re.findall(r"^\| (.*?) \| (.*) \|$", table, re.M)
    cells = [keys.partition(". Each")[0] for names, keys in rows if f"`{line.split()[0]}`" in names]
    listed = re.findall(r"`([a-z]\w*)`", " ".join(cells))
    assert sorted(listed) == sorted(json.loads(cli(f"{line} --json").stdout))


def test_the_commands_are_grouped_and_no_summary_is_cut_off(cli):
    text = cli("--help").stdout
    assert re.search(r"Use a real network:\n  place .*\n  serve .*\n  receive ", text)
    listed = re.findall(r"^  ([a-z]+)  +[A-Z].*[a-zP]\.$", text, re.M)
    assert sorted(listed) == sorted(main.commands)


@pytest.mark.parametrize("name", main.commands)
def test_h_shows_the_common_flags_and_any_help_names_the_paper(name, cli):
    brief, whole = (cli(f"{name} {flag}").stdout for flag in ("-h", "--help"))
    few, every = ({*itertools.chain(*sections(text).values())} for text in (brief, whole))
    required = {p.opts[0] for p in main.commands[name].params if p.required} & every
    assert required <= few <= every and len(few) <= 21
    assert few == every or f"--help shows {len(every - few)} more" in brief
    for text in " ".join(brief.split()), " ".join(whole.split()):
        assert ("the paper" in text.lower()) == ("Tölli and Shariatpanahi" in text)


@pytest.mark.parametrize("name", main.commands)
def test_a_help_names_only_flags_that_its_command_has(name, cli):
    text = re.sub(r"-\n\s*", "-", cli(f"{name} --help").stdout)
    own = {flag for each in main.commands[name].params for flag in each.opts + each.secondary_opts}
    assert set(re.findall(r"--[a-z][a-z-]*", text)) - own == {"--help"}


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("run --t 1 --snr-db 10 5 0", "--snr-db 10,5,0"),
        ("run --snr-db 10, 5, -3 --t 1", "--snr-db 10,5,-3"),
        ("plan --t 1 --capacities=1 1/2", "--capacities 1,1/2"),
        ("sweep --users 3 4 --t 1 --out a.csv", "--users 3,4"),
        ("serve site --bit-rates 5Mbps 2Mbps", "--bit-rates 5Mbps,2Mbps"),
        ("plan --users 3 --t 1 --deadline 3", "--time-limit"),
        ("stream --users 3 --t 1 --deadline=3", "--time-limit"),
    ],
)
def test_what_newcomers_type_gets_advice(line, advice, cli):
    assert advice in cli(line, code=2).stderr


def test_a_file_that_is_named_like_a_number_is_still_a_file(cli, folder):
    (folder / "5").write_bytes(b"five")
    assert "\nverified" in cli("run --t 0 --snr-db 10 5").stdout
    assert "--demands" in cli("plan -h").stdout.partition("Users and caches")[2]
