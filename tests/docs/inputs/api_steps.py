from support import manual

prepare = manual.inputs("geometry")["prepare"]
