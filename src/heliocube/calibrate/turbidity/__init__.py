"""Linke turbidity from measurements, and learned from the weather (Chen 2024, ch. 2 and 4)."""
