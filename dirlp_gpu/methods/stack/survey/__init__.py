"""What the whole graph says of each node and each link: the numbers, vectors and routes that the features name."""
