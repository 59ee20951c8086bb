"""Placement on disk: a cache for each user, and the server's own file."""

import math
import secrets
import sys
import warnings
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from ccsim import _checks as checks
from ccsim._codecs.codec import Rendition
from ccsim._codecs.library import Library
from ccsim._codecs.rungs import MOST_LEVELS
from ccsim._delivery import cache_file
from ccsim._delivery.server import Server, Stock, server_of
from ccsim._files import PathLike, as_path, explained, writing_folder
from ccsim._transport.datagram import KEY_BYTES
from ccsim._values import Progress
from ccsim.schemes._scheme import Scheme

SERVER_FILE = "server.site"


class Site(NamedTuple):
    server: Server
    key: bytes
    names: list[str]


def place(
    library: Library,
    scheme: Scheme,
    folder: PathLike,
    *,
    names: Iterable[str] | None = None,
    progress: Progress | None = None,
) -> list[Path]:
    """Write a cache file for each user, and the server's file.

    They share a new random key, so the files of an earlier placement do not work with them. Only
    their owner can read them, except on Windows, where they take the permissions of their folder.

    Args:
        library: The files.
        scheme: Who stores what.
        folder: It gets `user0.cache`, `user1.cache` and so on, and `server.site`, all at once.
            The caches of the placement that it replaces are removed.
        names: The files' names, which receivers are told. By default `file0`, `file1` and so on.
        progress: Is called with the files written and the files in all.

    Returns:
        The path of each user's cache.

    Raises:
        ValueError: If an argument is not valid, or the files cannot be written.

    Examples:
        >>> import ccsim
        >>> library = Library.from_bytes([b"left", b"over"])
        >>> [path.name for path in place(library, ccsim.schemes.centralized(2, 1), "site")]
        ['user0.cache', 'user1.cache']
    """
    target = as_path("folder", folder)
    count = len(checks.instance("library", library, Library))
    called = _checked_names([f"file{n}" for n in range(count)] if names is None else names, count)
    checks.callback("progress", progress)
    server = Server(library, scheme)
    key = secrets.token_bytes(KEY_BYTES)
    renditions = [
        [(threshold, rate, psnr if psnr < math.inf else None) for threshold, rate, psnr in each]
        for each in server._stock.renditions
    ]
    fields = {"names": called, "renditions": renditions}
    caches = cache_names(scheme.users)
    had_one = (target / SERVER_FILE).is_file()
    old_key = cache_file.key_of(target / SERVER_FILE, cache_file.SERVER)
    with writing_folder(target, []) as scratch:
        stored = cache_file.Stored(server._layout, server._stock.table, key, fields)
        cache_file.save(scratch / SERVER_FILE, cache_file.SERVER, stored)
        for user, name in enumerate(caches):
            cache = server.fill_cache(user)
            replace(cache, _storage=replace(cache._storage, key=key)).save(scratch / name)
            if progress:
                progress(user + 2, len(caches) + 1)
    _remove_old_caches(target, caches, old_key)
    if sys.platform == "win32":
        warnings.warn(
            f"on Windows, whoever may read {target} can read the key in its files: keep it in a "
            "folder that is yours alone",
            stacklevel=2,
        )
    if had_one:
        note = f"{target} has a new key, so the caches of its earlier placement no longer work"
        warnings.warn(note, stacklevel=2)
    return [target / name for name in caches]


def _remove_old_caches(folder: Path, new: list[str], old_key: object) -> None:
    """Those of the replaced placement, if it had more users. Nothing can use them any more."""
    for path in sorted(set(folder.glob("user*.cache")) - {folder / name for name in new}):
        if old_key and cache_file.key_of(path, cache_file.CACHE) == old_key:
            with explained(path, "remove"):
                path.unlink()
        else:
            warnings.warn(f"{path} is not of this placement, and is left as it is", stacklevel=3)


def cache_names(users: int) -> list[str]:
    return [f"user{user}.cache" for user in range(users)]


def load_site(site: PathLike) -> Site:
    """From its folder, or from the server's file."""
    path = as_path("site", site)
    path = path / SERVER_FILE if path.is_dir() else path
    layout, table, key, fields = cache_file.load(path, cache_file.SERVER)
    try:
        names = _checked_names(fields.get("names"), layout.file_count)
        listed = checks.items("renditions", fields.get("renditions"), layout.file_count, "files")
        if key is None or len(listed) not in (0, layout.file_count):
            raise ValueError("it must have a key, and renditions for all files or for none")
        renditions = list(map(_checked_renditions, listed))
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    return Site(server_of(Stock(layout, table, renditions)), key, names)


def _checked_names(names: object, count: int) -> list[str]:
    listed = checks.items("names", names, count, "names")
    if len(listed) != count:
        raise ValueError(f"names must have one for each of {count} files, not {len(listed)}")
    return [checks.instance(f"names[{n}]", name, str) for n, name in enumerate(listed)]


def _checked_renditions(listed: Any) -> list[Rendition]:
    found = []
    for each in checks.items("renditions", listed, MOST_LEVELS + 1):
        threshold, rate, psnr = checks.items("a rendition", each, 3)
        psnr = math.inf if psnr is None else checks.real("a rendition's PSNR", psnr, -1e3, 1e3)
        threshold = checks.whole("a threshold", threshold)
        rate = checks.real("a rate", rate)
        found.append(Rendition(threshold, rate, psnr))
    if not found or found[0].threshold:
        raise ValueError("renditions must start with that of no descriptors")
    return found
