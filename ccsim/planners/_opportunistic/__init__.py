"""Planning each interval by prices from a forecast. `docs/fading.md` explains the method."""
