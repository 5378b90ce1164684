"""Fitting regressions and networks, carrying them out from plain arrays, and the file that holds them."""
