"""Tables of links, as text, sheets or frames: finding the header and the two ends."""
