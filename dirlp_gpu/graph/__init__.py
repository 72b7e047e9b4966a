"""The graph: its links, its labels, its times, and holding links out of it."""
