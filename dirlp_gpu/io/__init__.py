"""Reading graphs, pair lists and node lists, and writing results. `read.py` is the way in."""
