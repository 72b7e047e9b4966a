"""Links of several kinds: facts, and the method `rules`, which completes them by path rules and trees."""
