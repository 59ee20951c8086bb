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
