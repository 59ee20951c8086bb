# The public names. Each loads on first use.
from ._beamforming.multicast import multicast as multicast
from ._beamforming.planner import beamforming as beamforming
from ._nested import nested as nested
from ._opportunistic.planner import Opportunistic as Opportunistic
from ._regrouped.planner import regrouped as regrouped
from ._shared_demands import shared_demands as shared_demands
from ._superposition.planner import superposition as superposition
