"""Other ways to send than the paper's. Each gives a `Plan`, which `simulate` takes."""

import lazy_loader as _lazy_loader

# `__init__.pyi` lists the names, for this and for type checkers.
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
