# The public names. Each loads on first use.
from ._arrays.pda import from_pda as from_pda
from ._centralized import centralized as centralized
from ._centralized import uncoded as uncoded
from ._decentralized import decentralized as decentralized
from ._grouped import grouped as grouped
from ._memory_sharing import memory_sharing as memory_sharing
from ._most_popular import most_popular as most_popular
from ._multi_antenna import multi_antenna as multi_antenna
from ._refined import refined as refined
from ._shared_caches import shared_caches as shared_caches
from ._yan import yan as yan
