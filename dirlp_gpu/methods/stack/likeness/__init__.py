"""How alike nodes are by their attributes alone, whatever their links."""
