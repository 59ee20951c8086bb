"""Floors, max-min and utilities, by prices. `docs/proofs.md` explains the method.

Everything here is in order of rank, from the strongest channel to the weakest. In the paper's
table a codeword's time follows from its last rank, so codewords are counted and priced by rank.
That makes proofs short. In any other table they cost nothing by rank, and have `OwnTimes`.
"""
