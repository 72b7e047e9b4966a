"""The twelve formulas: link weights, paths, bounds and exact sums."""
