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
    from ccsim._codecs.library import Library as Library
    from ccsim._delivery.cache import Cache as Cache
    from ccsim._delivery.delivery import Delivery as Delivery
    from ccsim._delivery.recording import record as record
    from ccsim._delivery.recording import replay as replay
    from ccsim._delivery.result import Result as Result
    from ccsim._delivery.server import Server as Server
    from ccsim._delivery.simulate import simulate as simulate
    from ccsim._delivery.user import User as User
    from ccsim._demands import zipf_demands as zipf_demands
    from ccsim._links.datagrams import DatagramLink as DatagramLink
    from ccsim._links.link import Link as Link
    from ccsim._links.link import LossyLink as LossyLink
    from ccsim._links.link import NoisyLink as NoisyLink
    from ccsim._links.qam import QamLink as QamLink
    from ccsim._network.receive import Reception as Reception
    from ccsim._network.receive import receive as receive
    from ccsim._network.serve import ServeResult as ServeResult
    from ccsim._network.serve import serve as serve
    from ccsim._network.site import place as place
    from ccsim._packets.packet import Codeword as Codeword
    from ccsim._packets.packet import Packet as Packet
    from ccsim._reporting.pages.report import report as report
    from ccsim._solvers.counting.bounds import Bounds as Bounds
    from ccsim._solvers.counting.bounds import qoe_bounds as qoe_bounds
    from ccsim._solvers.custom import Problem as Problem
    from ccsim._solvers.frontier import Frontier as Frontier
    from ccsim._solvers.frontier import frontier as frontier
    from ccsim._streaming.compare import compare as compare
    from ccsim._streaming.result import StreamResult as StreamResult
    from ccsim._streaming.stream import stream as stream
    from ccsim._studies.collect import collect as collect
    from ccsim._studies.collector import SweepResult as SweepResult
    from ccsim._studies.sweep.sweep import sweep as sweep
    from ccsim._video.clip import Clip as Clip
    from ccsim.planners._plan import Plan as Plan
    from ccsim.planners._situation import Situation as Situation
    from ccsim.planners._time_sharing.many import Schedules as Schedules
    from ccsim.planners._time_sharing.many import solve_many as solve_many
    from ccsim.planners._time_sharing.schedule import Schedule as Schedule
    from ccsim.planners._time_sharing.solve import solve as solve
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
        "_solvers.counting.bounds": "Bounds qoe_bounds",
        "_solvers.custom": "Problem",
        "_solvers.frontier": "Frontier frontier",
        "planners._time_sharing.schedule": "Schedule",
        "planners._time_sharing.solve": "solve",
        "planners._time_sharing.many": "Schedules solve_many",
        "planners._plan": "Plan",
        "_reporting.pages.report": "report",
        "_video.clip": "Clip",
        "_delivery.cache": "Cache",
        "_delivery.delivery": "Delivery",
        "planners._situation": "Situation",
        "_codecs.library": "Library",
        "_links.datagrams": "DatagramLink",
        "_links.link": "Link LossyLink NoisyLink",
        "_links.qam": "QamLink",
        "_network.receive": "Reception receive",
        "_network.serve": "ServeResult serve",
        "_network.site": "place",
        "_packets.packet": "Codeword Packet",
        "_delivery.recording": "record replay",
        "_delivery.result": "Result",
        "_delivery.server": "Server",
        "_delivery.simulate": "simulate",
        "_delivery.user": "User",
        "_streaming.stream": "stream",
        "_streaming.result": "StreamResult",
        "_studies.sweep.sweep": "sweep",
        "_studies.collect": "collect",
        "_streaming.compare": "compare",
        "_studies.collector": "SweepResult",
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
