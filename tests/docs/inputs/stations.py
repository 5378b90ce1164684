import numpy as np
import pandas as pd
from support import manual

from heliocube import stations


def prepare(folder):
    """The demo's valley as a bare logger's table: in kW/m², with the start of each interval in UTC-8."""
    ghi = stations.read(folder / "demo/stations/valley.csv")["ghi"].to_series() / 1000
    starts = pd.Index(ghi.index - pd.Timedelta(hours=8, seconds=150), name="Time")
    pd.DataFrame({"Pyranometer 1": 0.9 * ghi, "Pyranometer 2": ghi}).set_axis(starts).to_csv(folder / "mast.csv")


def check(folder, names):
    assert (folder / "station.png").exists() and (folder / "mast.png").exists()
    assert {"ghi_flag", "dni_flag"} <= set(names["flagged"]) and names["quarter_hours"]["interval"][0] == 900
    valley = stations.read(folder / "demo/stations/valley.csv")
    np.testing.assert_array_equal(names["mast"]["time"], valley["time"])
    np.testing.assert_allclose(names["mast"]["ghi"], valley["ghi"])

    table = next(each.text for each in manual.blocks(manual.ROOT / "docs/stations.md") if "Farm" in each.text)
    (folder / "farm.csv").write_text(table, "utf-8")
    farm = stations.read(folder / "farm.csv").isel(time=0)
    assert (farm["time"], farm["ghi"], farm["latitude"]) == (np.datetime64("2019-10-27T19:05"), 682.5, 36.62)
