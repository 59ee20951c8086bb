"""What is released stays.

data/api.txt and data/api-1.*.txt are the surfaces of releases, and are frozen.
data/api-current.txt is today's, so that nothing becomes public by accident.
"""

import ast
import gc
import hashlib
import inspect
import itertools
import json
import pickle
import subprocess
import sys
from types import FunctionType, ModuleType

import numpy as np
import pytest

import ccsim
from ccsim._cli.main import main
from tests.cases import DATA, EXAMPLE, FIVE, example

JSON_COMMANDS = {
    "plan": "",
    "run": "--frames 1",
    "stream": "--segments 1",
    "sweep": "--trials 1 --workers 1 --out a.csv",
}


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    bare = [
        p.replace(annotation=p.empty) for p in parameters if p.name != "self" and p.name[0] != "_"
    ]
    return str(inspect.Signature(bare))


def surface(module):
    for name in module.__all__:
        value, path = getattr(module, name), f"{module.__name__}.{name}"
        if inspect.ismodule(value):
            yield from surface(value)
            continue
        yield path + (
            ""
            if name in ("Bounds", "Codeword", "Frontier", "Problem", "SweepResult")
            else signature(value)
        )
        if inspect.isclass(value):
            for member in sorted({*dir(value), *inspect.get_annotations(value)}):
                if not member.startswith("_"):
                    found = getattr(value, member, None)
                    yield f"{path}.{member}" + (signature(found) if callable(found) else "")


def whole_surface(run):
    lines = list(surface(ccsim))
    for name, command in main.commands.items():
        lines += [f"ccsim {name} {flag}" for p in command.params for flag in p.opts]
    for name, flags in JSON_COMMANDS.items():
        keys = json.loads(run(f"{name} --users 2 --t 1 --json {flags}").stdout)
        lines += [f"ccsim {name} --json: {key}" for key in sorted(keys)]
    return lines


def test_the_public_surface_is_pinned(cli):
    assert whole_surface(cli) == (DATA / "api-current.txt").read_text().splitlines()


RELEASES = {
    "api.txt": ("v1", "085d6852d645bcdfd8136acd17cad1d13054e24a5dd171ac998c090f62b3d27b"),
    "api-1.1.0.txt": ("v2", "ace24c0ed4409e5800057a890dd12c3144ebb2efe49dd01ea506a151a78850a4"),
    "api-1.2.0.txt": ("v3", "6886bc92fb55506d5aeb79ed13a512374d22bf5dc8cb4b029b02b65227f2db4c"),
    "api-1.3.0.txt": ("v4", "85f1bc0e6b9c73338e97d4a8aa753995e9c9bc494769cb44ccdb76d9346d59d4"),
}


@pytest.mark.parametrize("listing", RELEASES)
def test_a_releases_list_and_samples_are_untouched(listing):
    samples, expected = RELEASES[listing]
    frozen = [DATA / listing, *sorted((DATA / samples).iterdir())]
    digest = hashlib.sha256(b"".join(path.name.encode() + path.read_bytes() for path in frozen))
    assert digest.hexdigest() == expected


def parsed(text):
    """The arguments of a signature: (name, may go by position, default as text or None)."""
    arguments = ast.parse(f"def f{text}: pass").body[0].args
    required = [None] * (len(arguments.args) - len(arguments.defaults))
    named = zip(
        arguments.args + arguments.kwonlyargs,
        required + arguments.defaults + arguments.kw_defaults,
        strict=True,
    )
    return [(a.arg, a in arguments.args, default and ast.unparse(default)) for a, default in named]


def still_binds(old, new):
    """Whether every call that fits the signature `old` fits `new`, and means the same."""
    before, now = parsed(old), parsed(new)
    positional = [name for name, by_position, _ in before if by_position]
    defaults = {name: default for name, _, default in now}
    required = {name for name, _, default in before if default is None}
    return (
        [name for name, by_position, _ in now if by_position][: len(positional)] == positional
        and all(name in defaults and old in (None, defaults[name]) for name, _, old in before)
        and all(default is not None or name in required for name, default in defaults.items())
    )


@pytest.mark.parametrize("listing", RELEASES)
def test_every_call_of_a_release_still_binds(listing, cli):
    today = {line.partition("(")[0]: line for line in whole_surface(cli)}
    for line in (DATA / listing).read_text().splitlines():
        name = line.partition("(")[0]
        assert name in today
        if name != line and not (line.endswith("()") and name.count(".") == 1):
            assert still_binds(line[len(name) :], today[name][len(name) :]), today[name]


@pytest.mark.parametrize(
    "new",
    ["(b, a=1)", "(a)", "(a, b=2)", "(a, b)", "(a, *, b=1)", "(a, c=0, b=1)", "(a, b=1, *, c)"],
)
def test_a_broken_signature_is_noticed(new):
    assert still_binds("(a, b=1)", "(a=0, b=1, c=2, *, d=3)")
    assert not still_binds("(a, b=1)", new)


def leaks(value, server, user):
    """The descriptors outside a user's cache whose bytes can be reached from a value."""
    found, seen, todo = [], set(), [value]
    while todo:
        if id(item := todo.pop()) in seen or isinstance(item, type | ModuleType | FunctionType):
            continue
        seen.add(id(item))
        todo += gc.get_referents(item)
        if isinstance(item, np.ndarray | memoryview):  # A view keeps all of its buffer alive.
            todo.append(item.base if isinstance(item, np.ndarray) else item.obj)
        if isinstance(item, np.ndarray | bytes | bytearray):
            found.append(np.asarray(item).tobytes() if isinstance(item, np.ndarray) else item)
    uncached = itertools.product(range(5), np.flatnonzero(~FIVE.placement[:, user]).tolist())
    memory = b"".join(found)
    return {term for term in uncached if server.descriptor(*term).tobytes() in memory}


def test_a_user_holds_no_byte_but_its_cache_and_what_it_has_heard():
    library, schedule = example(length=400)
    server, delivery, users = ccsim.Server(library, FIVE), ccsim.Delivery(library, FIVE), []
    assert len(leaks(server, server, 3)) == len(leaks([library], server, 3)) == 30
    assert not leaks(ccsim.User(server.fill_cache(3)), server, 3)
    delivery.send(schedule)
    ccsim.simulate(library, schedule, on_user=users.append)
    for user in (*users, *delivery.users):
        assert leaks(user, server, user.index) == {(user.demand, n) for n in user.delivered}


def test_the_main_job_loads_no_extra_and_no_terminal_library():
    script = "import ccsim, sys; ccsim.simulate, ccsim.solve, ccsim.plots; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert "numpy" in loaded.split()
    assert not {"av", "matplotlib", "highspy", "distributed", "click", "rich", "dateutil"} & set(
        loaded.split()
    )


def public_values():
    library, schedule = ccsim.Library.synthetic(2, frames=2), example()[1]
    server, trace = ccsim.Server(library, FIVE), ccsim.channels.fading(5, 2, rng=0)
    packet, cache, problems = next(server.transmit(schedule)), server.fill_cache(0), []
    ccsim.solve(FIVE, EXAMPLE, solver=lambda problem: problems.append(problem) or [0] * 10)
    return [
        *(FIVE, ccsim.schemes.yan(2, 2), schedule, library, library.clip(0), trace, problems[0]),
        *(server, cache, packet, next(packet.codewords()), ccsim.User(cache)),
        *(ccsim.LossyLink(EXAMPLE, 0.1), ccsim.simulate(library, schedule)),
        *(ccsim.frontier(FIVE, EXAMPLE), ccsim.qoe_bounds(FIVE, EXAMPLE, 10)),
        *(ccsim.stream(library, FIVE, trace), ccsim.SweepResult(1, 0, 0, 0, ())),
    ]


@pytest.mark.parametrize("value", public_values(), ids=lambda value: type(value).__name__)
def test_a_public_value_pickles_read_only_and_has_a_short_repr(value):
    copy = pickle.loads(pickle.dumps(value))
    assert repr(copy) == repr(value)
    assert len(repr(value)) < 90
    if type(value).__eq__ is not object.__eq__:
        assert copy == value
    for name in (name for name in dir(copy) if not name.startswith("_") and name != "available"):
        if isinstance(array := getattr(copy, name), np.ndarray):
            assert not array.flags.writeable
