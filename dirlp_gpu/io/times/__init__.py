"""The times of links, however they are written."""
