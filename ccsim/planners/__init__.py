"""Other ways to send than the paper's. Each gives a `Plan`, which `simulate` takes."""

import importlib as _importlib

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ccsim.planners._beamforming import beamforming as beamforming
    from ccsim.planners._shared_demands import shared_demands as shared_demands
    from ccsim.planners._superposition import superposition as superposition
else:
    del TYPE_CHECKING
    # Each planner loads on first use, since every delivery imports this package.
    __all__ = ["beamforming", "shared_demands", "superposition"]

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'ccsim.planners' has no attribute {name!r}")
        return getattr(_importlib.import_module(f"ccsim.planners._{name}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
