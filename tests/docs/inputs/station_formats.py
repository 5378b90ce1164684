import shutil
from pathlib import Path

import pvlib

from heliocube import stations


def prepare(folder):
    shutil.copy(Path(pvlib.__file__).parent / "data/723170TYA.CSV", folder / "tmy3.csv")


def check(folder, names):
    assert (folder / "station.png").exists()
    assert stations.read(folder / "tmy3.csv", typical_year=2019)["time"].dt.year.median() == 2019
