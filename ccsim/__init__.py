"""A bit-exact simulator of coded caching over uneven channels."""

import importlib as _importlib
import typing as _typing

from ccsim import channels, schemes
from ccsim._delivery.cache import Cache
from ccsim._delivery.library import Library
from ccsim._delivery.links import Link, LossyLink, NoisyLink
from ccsim._delivery.packet import Codeword, Packet
from ccsim._delivery.recording import record, replay
from ccsim._delivery.result import Result
from ccsim._delivery.server import Server
from ccsim._delivery.simulate import simulate
from ccsim._delivery.user import User
from ccsim._scheduling.bounds import Bounds, qoe_bounds
from ccsim._scheduling.custom import Problem
from ccsim._scheduling.frontier import Frontier, frontier
from ccsim._scheduling.schedule import Schedule
from ccsim._scheduling.solve import solve
from ccsim._version import __version__
from ccsim._video.clip import Clip
from ccsim.schemes._scheme import Scheme

# Experiments load on first use, which keeps `import ccsim` light.
if _typing.TYPE_CHECKING:
    from ccsim import plots
    from ccsim._experiments.stream import stream
    from ccsim._experiments.stream_result import StreamResult
    from ccsim._experiments.sweep import SweepResult, sweep
else:
    _LAZY = {
        "plots": "plots",
        "stream": "_experiments.stream",
        "StreamResult": "_experiments.stream_result",
        "sweep": "_experiments.sweep",
        "SweepResult": "_experiments.sweep",
    }

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module 'ccsim' has no attribute {name!r}")
        module = _importlib.import_module(f"ccsim.{_LAZY[name]}")
        return getattr(module, name, module)

    def __dir__() -> list[str]:
        return __all__


__all__ = [
    "Bounds", "Cache", "Clip", "Codeword", "Frontier", "Library", "Link", "LossyLink", "NoisyLink",
    "Packet", "Problem", "Result", "Schedule", "Scheme", "Server", "StreamResult", "SweepResult",
    "User", "__version__", "channels", "frontier", "plots", "qoe_bounds", "record", "replay",
    "schemes", "simulate", "solve", "stream", "sweep",
]  # fmt: skip
