"""Forecasts of the next hours from the latest scans (Chen 2024, ch. 6)."""
