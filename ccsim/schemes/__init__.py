"""Who stores what, and which descriptors may share a codeword."""

from ccsim.schemes._arrays.pda import from_pda
from ccsim.schemes._centralized import centralized, uncoded
from ccsim.schemes._decentralized import decentralized
from ccsim.schemes._grouped import grouped
from ccsim.schemes._memory_sharing import memory_sharing
from ccsim.schemes._most_popular import most_popular
from ccsim.schemes._multi_antenna import multi_antenna
from ccsim.schemes._refined import refined
from ccsim.schemes._shared_caches import shared_caches
from ccsim.schemes._yan import yan

__all__ = [
    "centralized",
    "decentralized",
    "from_pda",
    "grouped",
    "memory_sharing",
    "most_popular",
    "multi_antenna",
    "refined",
    "shared_caches",
    "uncoded",
    "yan",
]
