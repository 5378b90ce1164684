"""The commands under `heliocube train`."""
