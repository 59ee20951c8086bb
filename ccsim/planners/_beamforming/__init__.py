"""Several antennas, with a beam for each term."""
