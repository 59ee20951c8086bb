"""Several antennas, with a beam for each term or for each XOR."""
