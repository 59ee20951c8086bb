"""Who stores what, and which descriptors may share a codeword."""

import lazy_loader as _lazy_loader

# `__init__.pyi` lists the names, for this and for type checkers.
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
