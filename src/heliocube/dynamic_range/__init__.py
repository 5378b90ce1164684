"""The brightness of clear ground and of the brightest clouds, from the history of each cell (Chen 2024, ch. 3)."""
