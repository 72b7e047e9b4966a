"""`stack`: gradient-boosted trees, fitted on the graph itself to find links that were hidden from it."""
