"""Who hears what of each slot, and how long it took. `registry.py` lists the media."""
