"""One look at what was read, whichever reader made it. It changes nothing, and says what seems amiss."""
