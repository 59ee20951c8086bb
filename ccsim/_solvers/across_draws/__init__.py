"""The plain optimum and the heuristics for many draws at once, with the ties of one at a time."""
