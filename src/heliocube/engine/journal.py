"""The finished tiles of unfinished units, so that a crash loses only seconds of work."""

import json

from heliocube.cube import Folder, schema


class Journal:
    """`entries` holds, for each cube, the numbers of the tiles by the fingerprint of their unit.

    Its file exists only while it has entries. `was_left` says that a run did not reach its end.
    """

    def __init__(self, state: Folder) -> None:
        self._state, self._stored = state, state.read(schema.JOURNAL)
        self.was_left = self._stored is not None
        try:
            self.entries: dict[str, dict[str, list[int]]] = json.loads(self._stored or "{}")
        except ValueError:
            self.entries = {}

    def save(self) -> None:
        data = json.dumps(self.entries).encode() if self.entries else None
        if data == self._stored:
            return
        if data is None:
            self._state.remove([schema.JOURNAL])
        else:
            self._state.write(schema.JOURNAL, data)
        self._stored = data

    def forget(self, *names: str) -> None:
        for name in names:
            self.entries.pop(name, None)
        self.save()
