"""Reading files as people save them, and writing files whole or not at all."""

import codecs
import os
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO, TypeAlias

from ccsim import _size_limits as limits
from ccsim._checks import shown

PathLike: TypeAlias = str | os.PathLike[str]


def as_path(name: str, value: object) -> Path:
    if not isinstance(value, str | os.PathLike) or not os.fspath(value):
        raise ValueError(f"{name} must be a file name, not {shown(value)}")
    return Path(value)


@contextmanager
def explained(path: Path, verb: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise ValueError(f"cannot {verb} {path}: {error.strerror or error}") from error


def file_size(path: Path) -> int:
    """The size of an ordinary file. Pipes and devices are refused: they may never end."""
    with explained(path, "read"):
        status = path.stat()
    if stat.S_ISDIR(status.st_mode):
        raise ValueError(f"cannot read {path}: it is a folder, and not an ordinary file")
    if not stat.S_ISREG(status.st_mode):
        raise ValueError(f"cannot read {path}: it is not an ordinary file")
    return status.st_size


@contextmanager
def reading(path: Path) -> Iterator[BinaryIO]:
    file_size(path)
    with explained(path, "read"), path.open("rb") as file:
        yield file


def read_text(path: Path, most: int = limits.TEXT_BYTES) -> str:
    """The text of a UTF-8, UTF-16, UTF-32 or Windows-1252 file, with plain newlines."""
    if (size := file_size(path)) > most:
        raise ValueError(f"{path} has {size:,} bytes, and the limit is {most:,}")
    with reading(path) as file:
        return decoded(path, file.read())


def decoded(path: Path, data: bytes) -> str:
    try:
        text = data.decode(text_encoding(data))
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise ValueError(f"{path} is not a text file; save a spreadsheet as CSV")
    if not text.strip():
        raise ValueError(f"{path} is empty")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def text_encoding(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if data[:2].count(0) == 1:
        return "utf-16-le" if data[0] else "utf-16-be"
    return "utf-8-sig"


def _scratch_name() -> str:
    return f".ccsim-{os.urandom(6).hex()}"


@contextmanager
def writing(path: Path, *, is_secret: bool = False) -> Iterator[BinaryIO]:
    """A file that takes the name `path` only once it is complete. A secret is its owner's alone."""
    scratch = path.parent / _scratch_name()
    with explained(path, "write"):
        if path.exists() and not path.is_file():
            raise ValueError(f"cannot write {path}: it is not an ordinary file")
        try:
            opener = partial(os.open, mode=0o600 if is_secret else 0o666)
            with open(scratch, "xb", opener=opener) as file:
                yield file
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with writing(path) as file:
        file.write(text.encode(errors="replace"))


def make_folder(folder: Path) -> None:
    with explained(folder, "write to"):
        folder.mkdir(parents=True, exist_ok=True)


@contextmanager
def writing_folder(folder: Path, inputs: list[Path]) -> Iterator[Path]:
    """A scratch folder whose files move into `folder` once all of them are complete."""
    scratch = folder / _scratch_name()
    with explained(folder, "write to"):
        new = [path for path in (folder, *folder.parents) if not path.exists()]
        scratch.mkdir(parents=True)
    try:
        yield scratch
        moves = {path: folder / path.name for path in scratch.iterdir()}
        for target in moves.values():
            protect(target, inputs)
        for path, target in moves.items():
            with explained(target, "write"):
                path.replace(target)
    except ValueError as error:
        raise ValueError(str(error).replace(f"{scratch.name}{os.sep}", "")) from error
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        with suppress(OSError):  # Only folders that stayed empty go.
            for path in new:
                path.rmdir()


def require_writable(folder: Path) -> None:
    """Before long work whose result goes there. It leaves nothing behind."""
    with writing_folder(folder, []):
        pass


def protect(target: Path, inputs: list[Path]) -> None:
    """Refuse to write over an input or a folder."""
    if target.is_dir():
        raise ValueError(f"cannot write {target}: it is a folder")
    if target.exists() and any(target.samefile(source) for source in inputs):
        raise ValueError(f"writing {target} would overwrite an input; choose another --out")
