"""Optional dependencies, loaded on first use."""

import importlib
from typing import Any

_EXTRAS = {"av": "video", "matplotlib": "plot", "highspy": "milp", "distributed": "cluster"}


def require(module: str, purpose: str) -> Any:
    """Import `module`, or say how to install the extra that has it."""
    extra = _EXTRAS[module.partition(".")[0]]
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs the {extra} extra, ccsim[{extra}]. "
            f'In the ccsim source folder, run: pip install ".[{extra}]"'
        ) from error
