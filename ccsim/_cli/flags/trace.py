"""`--trace` and the flags that say how to read it, as one value."""

from collections.abc import Callable
from functools import wraps
from typing import Any, NamedTuple

_OPTIONS = (
    "trace_format",
    "column",
    "user_column",
    "time_column",
    "time_unit",
    "quantity",
    "cqi_table",
    "where",
    "missing",
    "header",
)


class TraceFlags(NamedTuple):
    """The files, and the arguments of `read_trace` that say how to read them."""

    paths: tuple[str, ...]
    options: dict[str, Any]


def gather_trace_flags(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command the one argument `trace`: its `TraceFlags`, or None without `--trace`."""

    @wraps(command)
    def gathered(*, trace: tuple[str, ...], **given: Any) -> Any:
        options = {name: given.pop(name) for name in _OPTIONS}
        if trace:
            return command(trace=TraceFlags(trace, options), **given)
        for name, value in options.items():
            if value not in (None, ()):
                flag = f"no_{name}" if value is False else name
                raise ValueError(f"--{flag.replace('_', '-')} needs --trace")
        return command(trace=None, **given)

    return gathered
