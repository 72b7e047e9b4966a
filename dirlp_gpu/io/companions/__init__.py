"""Input that goes with a graph that is already read: lists of pairs or nodes, and the links of an update."""
