import json

import pandas as pd
from support import manual


def prepare(folder):
    manual.inputs("geometry")["prepare"](folder)
    # Hills of 25° in the east. PVGIS counts azimuths from the south, and eastern ones are negative.
    profile = [{"A": azimuth, "H_hor": 25 * (azimuth < 0)} for azimuth in range(-180, 181, 15)]
    location = {"latitude": 37.51, "longitude": -122.45, "elevation": 20}
    document = {"inputs": {"location": location}, "outputs": {"horizon_profile": profile}}
    (folder / "pvgis.json").write_text(json.dumps(document))


def check(folder, names):
    raster, pvgis, open_ = (
        pd.read_csv(folder / f"{name}.csv", comment="#")["dni"].sum() for name in ("from-raster", "from-pvgis", "open")
    )
    assert 0.5 * open_ < raster < pvgis < 0.95 * open_
