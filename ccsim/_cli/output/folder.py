"""The folder of `--out`. A command's files take the place of those that it wrote there before."""

import hashlib
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ccsim._cli.console import tell
from ccsim._files import as_path, explained, read_text, write_text, writing_folder


@contextmanager
def staging(out: str | None, index: str, inputs: list[Path]) -> Iterator[Path | None]:
    """A scratch folder for `out`, or None without it.

    `index` names the JSON file that the command writes there. It gains a list of the other files,
    by which the next run knows them.
    """
    if out is None:
        yield None
        return
    folder = as_path("--out", out)
    with writing_folder(folder, inputs) as scratch:
        yield scratch
        outputs = _list_outputs(scratch / index)
        earlier = _earlier_outputs(folder / index)
        stale = {name: digest for name, digest in earlier.items() if name not in outputs}
    for name, digest in stale.items():
        _remove_if_ours(folder / name, digest, inputs)


def user_file_name(user: int, source: str) -> str:
    """What a user's copy of a file is called."""
    return f"user{user}-" + re.sub(r"[^\w.+ -]", "_", source)[-55:]


def _list_outputs(index: Path) -> dict[str, str]:
    others = sorted(path for path in index.parent.iterdir() if path != index)
    outputs = {path.name: _digest(path) for path in others}
    fields = json.loads(read_text(index)) | {"outputs": outputs}
    write_text(index, json.dumps(fields, indent=2) + "\n")
    return outputs


def _earlier_outputs(index: Path) -> dict[str, str]:
    """The digest of each file that an index lists; nothing if it is not ccsim's."""
    try:
        fields = json.loads(read_text(index))
        if not fields["format"].startswith("ccsim-"):
            return {}
        listed = fields["outputs"] if "outputs" in fields else _unlisted_outputs(index, fields)
        return {name: digest for name, digest in listed.items() if Path(name).name == name}
    except (ValueError, KeyError, IndexError, TypeError, AttributeError, RecursionError):
        return {}


def _unlisted_outputs(index: Path, fields: dict[str, Any]) -> dict[str, str]:
    """Release 1.0 kept no list, but its names follow from the index, which it wrote after them."""
    names = []
    for user, file in enumerate(fields["demands"]):
        name = user_file_name(user, fields["names"][file])
        if fields["psnr_db"] is None:
            names += [name, f"{name}.partial"]
        else:
            names += [f"{Path(name).stem}.y4m", f"{Path(name).stem}.mp4"]
    paths = (index.with_name(name) for name in names)
    written = index.stat().st_mtime_ns
    return {p.name: _digest(p) for p in paths if p.is_file() and p.stat().st_mtime_ns <= written}


def _remove_if_ours(path: Path, digest: str, inputs: list[Path]) -> None:
    if not path.is_file() or path.is_symlink():
        return
    if any(path.samefile(source) for source in inputs if source.exists()):
        tell(f"Keeping {path} from an earlier run, since it is an input of this one.")
    elif _digest(path) != digest:
        tell(f"Keeping {path} from an earlier run, since it has been changed.")
    else:
        with explained(path, "remove"):
            path.unlink()


def _digest(path: Path) -> str:
    with explained(path, "read"), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
