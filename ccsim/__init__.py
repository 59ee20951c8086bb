"""A bit-exact simulator of coded caching over uneven channels."""

import importlib as _importlib

from ccsim._version import __version__ as __version__

# Each name loads on first use, so a program pays only for the parts that it calls.
TYPE_CHECKING = False  # Type checkers take this name as true. Importing `typing` is slow.
if TYPE_CHECKING:
    from ccsim import channels as channels
    from ccsim import planners as planners
    from ccsim import plots as plots
    from ccsim import schemes as schemes
    from ccsim import theory as theory
    from ccsim._delivery.broadcast_file import record as record
    from ccsim._delivery.broadcast_file import replay as replay
    from ccsim._delivery.cache import Cache as Cache
    from ccsim._delivery.library import Library as Library
    from ccsim._delivery.links import Link as Link
    from ccsim._delivery.links import LossyLink as LossyLink
    from ccsim._delivery.links import NoisyLink as NoisyLink
    from ccsim._delivery.packet import Codeword as Codeword
    from ccsim._delivery.packet import Packet as Packet
    from ccsim._delivery.result import Result as Result
    from ccsim._delivery.server import Server as Server
    from ccsim._delivery.simulate import simulate as simulate
    from ccsim._delivery.user import User as User
    from ccsim._demands import zipf_demands as zipf_demands
    from ccsim._experiments.collect import collect as collect
    from ccsim._experiments.collector import SweepResult as SweepResult
    from ccsim._experiments.compare import compare as compare
    from ccsim._experiments.stream import stream as stream
    from ccsim._experiments.stream_result import StreamResult as StreamResult
    from ccsim._experiments.sweep import sweep as sweep
    from ccsim._reporting.report import report as report
    from ccsim._scheduling.counting.bounds import Bounds as Bounds
    from ccsim._scheduling.counting.bounds import qoe_bounds as qoe_bounds
    from ccsim._scheduling.frontier import Frontier as Frontier
    from ccsim._scheduling.frontier import frontier as frontier
    from ccsim._scheduling.schedule import Schedule as Schedule
    from ccsim._scheduling.solve import solve as solve
    from ccsim._scheduling.solvers.custom import Problem as Problem
    from ccsim._video.clip import Clip as Clip
    from ccsim.planners._plan import Plan as Plan
    from ccsim.schemes._scheme import Scheme as Scheme
else:
    del TYPE_CHECKING
    _EXPORTS = {
        "channels": "channels",
        "planners": "planners",
        "_demands": "zipf_demands",
        "plots": "plots",
        "schemes": "schemes",
        "theory": "theory",
        "schemes._scheme": "Scheme",
        "_scheduling.counting.bounds": "Bounds qoe_bounds",
        "_scheduling.solvers.custom": "Problem",
        "_scheduling.frontier": "Frontier frontier",
        "_scheduling.schedule": "Schedule",
        "_scheduling.solve": "solve",
        "planners._plan": "Plan",
        "_reporting.report": "report",
        "_video.clip": "Clip",
        "_delivery.cache": "Cache",
        "_delivery.library": "Library",
        "_delivery.links": "Link LossyLink NoisyLink",
        "_delivery.packet": "Codeword Packet",
        "_delivery.broadcast_file": "record replay",
        "_delivery.result": "Result",
        "_delivery.server": "Server",
        "_delivery.simulate": "simulate",
        "_delivery.user": "User",
        "_experiments.stream": "stream",
        "_experiments.stream_result": "StreamResult",
        "_experiments.sweep": "sweep",
        "_experiments.collect": "collect",
        "_experiments.compare": "compare",
        "_experiments.collector": "SweepResult",
    }
    _HOMES = {name: home for home, names in _EXPORTS.items() for name in names.split()}
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'ccsim' has no attribute {name!r}")
        module = _importlib.import_module(f"ccsim.{_HOMES[name]}")
        globals()[name] = module if name == _HOMES[name] else getattr(module, name)
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
