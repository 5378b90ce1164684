"""How long work reports on itself."""

from collections.abc import Callable

# Called with a stage's name, its steps done and its steps in all.
Progress = Callable[[str, int, int], None]
