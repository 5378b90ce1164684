from support import manual

# Its methods repeat the examples of the steps, and python.md calls the other three.
SLOW = {"Helio"}

prepare = manual.inputs("geometry")["prepare"]
