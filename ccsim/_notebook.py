"""The way from a value to its notebook view, which is loaded only when a notebook asks."""

import importlib


def html_of(kind: str, value: object) -> str:
    """Call the view of that name. The views import every part, so no part may import them."""
    view = getattr(importlib.import_module("ccsim._reporting.notebook"), kind)
    return str(view(value))
