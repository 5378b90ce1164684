import numpy as np
from support import skies

from heliocube import clearsky


def prepare(folder):
    """Two made-up months with weather, as station.csv."""
    record = skies.record(63, 15)
    table = record.drop_vars(["dhi", "true_clear", "true_turbidity"]).to_dataframe().round(2)
    table.index = np.datetime_as_string(table.index.to_numpy(), "s", "UTC")
    table.assign(station="Home").to_csv(folder / "station.csv", index_label="middle time")


def check(folder, names):
    assert clearsky.load_model(folder / "clearsky.model").about["scores"]
    error = abs(names["turbidity"]["turbidity_ghi"].values - skies.record(63, 15)["true_turbidity"].values)
    assert np.median(error) < 0.1 and names["sky"]["ghi_clear"].max() > 600
