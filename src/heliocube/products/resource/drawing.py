"""Keeping the pictures and GeoTIFFs of some cubes up to date."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from heliocube._util.text import counted, first_few
from heliocube.cube import Cube, Folder, saving
from heliocube.engine.driver import Run
from heliocube.engine.fingerprints import fingerprint
from heliocube.products.layer import Layer
from heliocube.products.maps import encoder, read_layer
from heliocube.products.resource.totals import DRAWN, Totals


@dataclass(frozen=True)
class MapFile:
    """The file `key` of a folder shows the layers `names` of one row. `current` is a fingerprint of all that."""

    folder: Folder
    key: str
    current: int
    cube: Cube
    row: int
    names: Sequence[str]
    label: str
    remark: str = ""

    def __call__(self) -> bool:
        """Returns whether there was anything to draw."""

        def layer(name: str) -> Layer:
            return read_layer(self.cube, name, self.row, self.label, self.remark)

        if np.isnan((first := layer(self.names[0])).values).all():
            if saving.is_ours(self.folder.read(self.key) or b""):  # of an earlier state of the cube
                self.folder.remove([self.key])
            return False
        saving.save(self.folder, self.key, lambda: encoder(self.key)(first, *map(layer, self.names[1:])))
        return True


def files_of(stage: Totals, folder: Folder, contents: Sequence[tuple[Sequence[str], str, str]]) -> Iterator[MapFile]:
    """For each span of a cube of totals, a file of each of the `contents`: its layers, its ending and a remark."""
    cube = stage.cube
    for row, (span, revision) in enumerate(zip(stage.spans, cube.load("revision").tolist(), strict=True)):
        current = fingerprint(revision, cube.attrs["depends_on"])
        for names, ending, remark in contents:
            key = f"{stage.period}/{names[0]}_{span.name}.{ending}"
            yield MapFile(folder, key, current, cube, row, names, span.label, remark)


def update(
    files: Iterable[MapFile], periods: Sequence[str], formats: Sequence[str], run: Run
) -> tuple[list[str], list[str]]:
    """Draw the missing files of these periods and formats, and all that are out of date.

    Returns the paths of the files that were asked for, and the labels of those that had nothing to show.
    """
    drawn, tasks, wanted = json.loads(run.state.read(DRAWN) or "{}"), [], []
    listed: dict[str, set[str]] = {}
    for file in files:
        period, name = file.key.split("/")
        if period not in listed:
            listed[period] = set((file.folder / period).files())
        is_present, is_wanted = name in listed[period], period in periods and name.rpartition(".")[2] in formats
        if is_wanted:
            wanted.append(file)
        if (is_wanted or (is_present and file.key in drawn)) and drawn.get(file.key) != [file.current, is_present]:
            tasks.append((file, file))

    def record(file: MapFile, has_values: bool) -> None:
        drawn[file.key] = [file.current, has_values]

    run.executor.expect(len(tasks) * 200_000)
    run.each("Maps", tasks, len(tasks), record, lambda: run.state.write(DRAWN, json.dumps(drawn).encode()))
    empty = dict.fromkeys(file.label for file in wanted if not drawn[file.key][1])
    return [str(file.folder / file.key) for file in wanted if drawn[file.key][1]], list(empty)


def in_words(folder: str, periods: Sequence[str], files: Sequence[str], empty: Sequence[str]) -> str:
    """What a folder of maps holds. `files` and `empty` are from `update`."""
    text = f"{folder}: {', '.join(periods)} as Zarr, and {counted(len(files), 'map')}"
    return f"{text}; too little coverage for {first_few(empty, 4)}" if empty else text
