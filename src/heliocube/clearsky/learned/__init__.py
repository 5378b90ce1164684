"""Trained clear-sky models, as they are stored and applied. `calibrate` fits them."""
