"""Graph formats that are no table of links, a file for each."""
