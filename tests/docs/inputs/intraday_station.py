import numpy as np
import pandas as pd


def check(folder, names):
    shares = names["blended"]["station_share"].values[-1]
    assert shares[0] > 0.5 > shares[1] > 0
    np.testing.assert_allclose(pd.read_csv(folder / "coast.csv")["station_share"][:2], shares[:2], atol=0.01)
