"""Standard output and error that may be closed or lack a character, without that being an error."""

import errno
import io
import os
import sys
from typing import Any, TextIO

# Windows reports a closed pipe as an invalid argument.
_CLOSED = errno.EPIPE, errno.EBADF, errno.EINVAL
_UNKNOWN_CHARACTERS = "backslashreplace"  # for those that the terminal's encoding lacks


class _Outlet(io.FileIO):
    """Drops what nobody reads. Any other failure of stdout, such as a full disk, is an error."""

    _is_broken = False

    def write(self, data: Any) -> int:
        if self._is_broken:
            return len(data)
        try:
            return super().write(data)
        except OSError as error:
            self._is_broken = True
            if self.fileno() == 1 and error.errno not in _CLOSED:
                raise ValueError(f"cannot write to standard output: {error.strerror}") from None
            return len(data)


def survive_closed_streams() -> None:
    sys.stdout, sys.stderr = _forgiving(sys.stdout), _forgiving(sys.stderr)


def _forgiving(stream: TextIO | None) -> TextIO:
    if stream is None:
        return open(os.devnull, "w", errors="replace")
    if stream.isatty():
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_UNKNOWN_CHARACTERS)
        return stream
    buffer = io.BufferedWriter(_Outlet(stream.fileno(), "w", closefd=False))
    return io.TextIOWrapper(buffer, stream.encoding, _UNKNOWN_CHARACTERS, line_buffering=True)
