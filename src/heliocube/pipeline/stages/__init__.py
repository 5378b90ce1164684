"""One file for each cube of a pipeline: what it holds, what it depends on, and what a worker does for it."""
