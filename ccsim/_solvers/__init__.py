"""The knapsack of a scheme's groups, and its solvers. Nothing here knows about bytes."""
