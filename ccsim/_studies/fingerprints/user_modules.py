"""The source files of a user's own modules."""

import ast
import hashlib
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, resolve_name
from pathlib import Path

_INSTALLED = [
    Path(__file__).parents[2].resolve(),
    *(Path(sysconfig.get_path(name)).resolve() for name in ("stdlib", "purelib", "platlib")),
]


def is_installed(file: str | None) -> bool:
    """A module is known by where it lies, since a user's may be named like any other."""
    if file is None:
        return False
    path = Path(file).resolve()
    in_packages = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    return in_packages or any(map(path.is_relative_to, _INSTALLED))


def sources(name: str) -> dict[str, str]:
    """A digest of each of the user's modules that importing `name` runs. None is imported.

    The running script is left out, since that is where a user raises the number of trials.
    """
    script = getattr(sys.modules.get("__main__"), "__file__", None)
    digests = {}
    seen = set()
    waiting = [name]
    while waiting:
        if (name := waiting.pop()) in seen:
            continue
        seen.add(name)
        waiting += filter(None, [name.rpartition(".")[0]])
        spec = _spec(name)
        if spec is None or not spec.has_location or is_installed(spec.origin):
            continue
        with suppress(OSError):
            path = Path(str(spec.origin))
            if script and path.resolve() == Path(script).resolve():
                continue
            text = path.read_bytes()
            with suppress(SyntaxError, ValueError, RecursionError):
                tree = ast.parse(text)
                text = ast.dump(tree).encode()  # Comments and layout change nothing.
                waiting += _imported(tree, spec.parent)
            digests[name] = hashlib.sha256(text).hexdigest()
    return dict(sorted(digests.items()))


def _spec(name: str) -> ModuleSpec | None:
    parent = name.rpartition(".")[0]
    with suppress(ImportError, ValueError, KeyError):
        if not parent or name in sys.modules:
            return find_spec(name)
        above = _spec(parent)
        if above and above.submodule_search_locations and not is_installed(above.origin):
            return PathFinder.find_spec(name, list(above.submodule_search_locations))
    return None


def _imported(tree: ast.AST, package: str | None) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):
                module = resolve_name("." * node.level + (node.module or ""), package)
                yield from (f"{module}.{alias.name}" for alias in node.names)
