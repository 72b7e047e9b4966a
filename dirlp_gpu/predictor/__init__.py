"""The Predictor, its saved file, and the functions that make one for a single call."""
