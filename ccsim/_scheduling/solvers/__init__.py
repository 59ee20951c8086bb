"""A file for each solver. `registry.py` lists them."""
