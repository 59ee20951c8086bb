"""Optional dependencies, loaded on first use."""

import importlib
from typing import Any

# For each module, its extra and what that requires. Naming the latter fits any kind of install.
EXTRAS = {
    "av": ("video", "av>=14.2"),
    "matplotlib": ("plot", "matplotlib>=3.9"),
    "highspy": ("milp", "highspy>=1.11"),
    "distributed": ("cluster", "dask[distributed]>=2025.1"),
}


def require(module: str, purpose: str) -> Any:
    """Import `module`, or say how to install it."""
    extra, requirement = EXTRAS[module.partition(".")[0]]
    try:
        return importlib.import_module(module)
    except ImportError as error:
        advice = f'To add it, run: python -m pip install "{requirement}"'
        raise ImportError(f"{purpose} needs the {extra} extra, ccsim[{extra}]. {advice}") from error
