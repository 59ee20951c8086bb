"""Other ways to send than the paper's. Each gives a `Plan`, which `simulate` takes."""

import importlib as _importlib

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ccsim.planners._beamforming.multicast import multicast as multicast
    from ccsim.planners._beamforming.planner import beamforming as beamforming
    from ccsim.planners._nested import nested as nested
    from ccsim.planners._shared_demands import shared_demands as shared_demands
    from ccsim.planners._superposition.planner import superposition as superposition
else:
    del TYPE_CHECKING
    # Each planner loads on first use, since every delivery imports this package.
    _HOMES = {
        "beamforming": "_beamforming.planner",
        "multicast": "_beamforming.multicast",
        "nested": "_nested",
        "shared_demands": "_shared_demands",
        "superposition": "_superposition.planner",
    }
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'ccsim.planners' has no attribute {name!r}")
        return getattr(_importlib.import_module(f"ccsim.planners.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
