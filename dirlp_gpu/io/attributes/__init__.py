"""Tables of what users know beyond the links: reading them, and joining them to a graph."""
