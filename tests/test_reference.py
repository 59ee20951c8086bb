"""The reference is whole: each public call states its arguments, result, errors and an example."""

import dataclasses
import doctest
import inspect
import re
from pathlib import Path

import pytest

import ccsim

REFERENCE = Path(__file__).parent.parent / "docs" / "reference.md"


def exports(module):
    """Yield the dotted name and value of all that a module and its public modules export."""
    for name in module.__all__:
        value = getattr(module, name)
        if inspect.ismodule(value):
            yield from exports(value)
        elif callable(value):
            yield f"{module.__name__}.{name}", value


def members(owner_name, owner):
    """Yield the public methods and properties that ccsim defines for a class."""
    for name, member in inspect.getmembers(owner):
        function = getattr(member, "fget", None) or getattr(member, "func", member)
        is_ours = str(getattr(function, "__module__", "")).startswith("ccsim")
        if is_ours and inspect.isroutine(function) and not name.startswith("_"):
            yield f"{owner_name}.{name}", member


EXPORTS = dict(exports(ccsim))
MEMBERS = {
    name: member
    for owner_name, owner in EXPORTS.items()
    if inspect.isclass(owner)
    for name, member in members(owner_name, owner)
}
METHODS = {name: member for name, member in MEMBERS.items() if callable(member)}
CALLS = EXPORTS | METHODS


def section(text, title):
    """Return the indented lines under a heading of a docstring."""
    found = re.search(rf"^{title}:\n((?:    .*\n|\n)+)", text + "\n", re.MULTILINE)
    return found[1].strip("\n") if found else ""


def entries(text, title):
    """Return the names that a section of a docstring describes."""
    return re.findall(r"^    \**(\w+): \S", section(text, title), re.MULTILINE)


def argument_gaps(call, text):
    """List the arguments that are not described, and the errors if they are not.

    A dataclass is a record that ccsim hands back, so it describes its fields instead.
    """
    if dataclasses.is_dataclass(call):
        fields = [name for name in inspect.get_annotations(call) if name[0] != "_"]
        return [f"Attributes: {name}" for name in fields if name not in entries(text, "Attributes")]
    parameters = [name for name in inspect.signature(call).parameters if name != "self"]
    public = [name for name in parameters if not name.startswith("_")]
    described = entries(text, "Args")
    lacking = [f"Args: {name}" for name in public if name not in described]
    lacking += [f"no such argument: {name}" for name in described if name not in public]
    if parameters and not section(text, "Raises"):
        lacking.append("Raises")
    return lacking


def gaps(call):
    """List what the docstring of a function, class or method lacks."""
    text = inspect.getdoc(call) or ""
    lacking = argument_gaps(call, text)
    signature = inspect.signature(call)
    has_result = not inspect.isclass(call) and signature.return_annotation not in (None, "None")
    if has_result and not section(text, "Returns"):
        lacking.append("Returns")
    examples = doctest.DocTestParser().get_examples(text)
    if all(example.options.get(doctest.SKIP) for example in examples):
        lacking.append("an example that runs")
    return lacking


@pytest.mark.parametrize("name", CALLS)
def test_each_public_call_is_fully_described(name):
    assert gaps(CALLS[name]) == []


def test_each_public_property_is_described():
    assert [name for name, member in MEMBERS.items() if not inspect.getdoc(member)] == []


def test_the_reference_lists_everything_public():
    listed = re.findall(r"^::: (\S+)", REFERENCE.read_text(encoding="utf-8"), re.MULTILINE)
    public_modules = set(listed) - {"ccsim"}
    missing = [
        name
        for name in EXPORTS
        if name not in listed and name.rpartition(".")[0] not in public_modules
    ]
    assert missing == []


def test_the_walk_reaches_functions_constructors_and_methods():
    expected = {"solve", "Scheme", "Server.transmit", "Library.synthetic", "channels.cell"}
    assert {f"ccsim.{name}" for name in expected} <= set(CALLS)


def test_a_bare_docstring_is_found_lacking():
    def double(number) -> int:
        """Double a number."""

    assert gaps(double) == ["Args: number", "Raises", "Returns", "an example that runs"]
