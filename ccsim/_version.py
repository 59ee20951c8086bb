"""The release, and the stamp that stored files carry."""

__version__ = "1.3.0"


def stamp(name: str, version: int) -> dict[str, object]:
    """The keys that every stored JSON file starts with."""
    return {"format": name, "version": version, "ccsim_version": __version__}
