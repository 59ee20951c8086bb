"""SNR, CQI, fading and measured traces, as capacities.

An SNR is a power ratio, and a channel carries `bandwidth_hz` * log2(1 + SNR) bit/s. Without a
bandwidth the result is log2(1 + SNR), which ccsim takes as files per second, as the paper does.
"""

import lazy_loader as _lazy_loader

# `__init__.pyi` lists the names, for this and for type checkers.
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
