"""The twelve formulas: link weights, frontiers, tables of targets, bounds and exact sums."""
