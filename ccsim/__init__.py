"""A bit-exact simulator of coded caching over uneven channels."""

import lazy_loader as _lazy_loader

from ccsim._version import __version__ as __version__

# `__init__.pyi` lists the names, for this and for type checkers.
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
