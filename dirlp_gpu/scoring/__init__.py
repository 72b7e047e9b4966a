"""predict, score, explain and info: cut the sources into batches, run them, merge."""
