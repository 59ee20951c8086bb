"""SNR, CQI, fading and measured traces, as capacities.

An SNR is a power ratio, and a channel carries `bandwidth_hz` * log2(1 + SNR) bit/s. Without a
bandwidth the result is log2(1 + SNR), which ccsim takes as files per second, as the paper does.
"""

from ccsim.channels._capacity import from_cqi, from_gains, from_qam, from_snr_db
from ccsim.channels._cell import cell
from ccsim.channels._fading import fading, fading_gains, rayleigh, rayleigh_gains
from ccsim.channels._trace import Trace

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ccsim.channels._traces.read import read_trace
else:
    del TYPE_CHECKING

    def __getattr__(name: str) -> object:
        """The readers load on first use, since every delivery imports this package."""
        if name != "read_trace":
            raise AttributeError(f"module 'ccsim.channels' has no attribute {name!r}")
        from ccsim.channels._traces.read import read_trace

        return read_trace

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = [
    "Trace",
    "cell",
    "fading",
    "fading_gains",
    "from_cqi",
    "from_gains",
    "from_qam",
    "from_snr_db",
    "rayleigh",
    "rayleigh_gains",
    "read_trace",
]
