"""Finding the cloudless periods of a station's record."""
