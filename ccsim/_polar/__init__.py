"""A multilevel polar code with QAM, which knows nothing of caching. See `docs/symbols.md`."""
