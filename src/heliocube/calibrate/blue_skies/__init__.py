"""A clear-sky model fitted to one station's clear samples (Palani et al. 2017)."""
