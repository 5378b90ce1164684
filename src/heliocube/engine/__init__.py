"""Runs stages on any number of workers, and resumes them. It knows nothing of the sun."""
