"""Forecasts from a weather model's runs. The name `forecast.day_ahead` belongs to the function."""
