"""All layers at once, each with a share of the power."""
