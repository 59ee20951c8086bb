"""A delivery between processes, over UDP."""
