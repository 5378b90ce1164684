from support import manual

prepare = manual.inputs("learn-clear-sky")["prepare"]
