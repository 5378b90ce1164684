import numpy as np
import pandas as pd
import pvlib
from hypothesis import given
from hypothesis import strategies as st

from heliocube.geometry import sun


@given(st.floats(-80, 80), st.floats(-180, 180), st.integers(1_480_000_000, 2_200_000_000), st.floats(0.55, 1.05))
def test_position_matches_spa(latitude, longitude, start, pressure):
    seconds = start + np.arange(0, 86_400, 1234.0)
    times = pd.to_datetime(seconds, unit="s", utc=True)
    spa = pvlib.solarposition.spa_python(times, latitude, longitude, pressure=pressure * 101_325)
    cosine = sun.cosine(sun.direction(seconds), sun.vertical(np.array([latitude]), np.array([longitude])))
    assert abs(sun.elevation(cosine[:, 0]) - spa["elevation"]).max() < 0.004

    position, up = sun.position(cosine.astype(np.float32), np.float32([pressure])), (spa["zenith"] < 85).to_numpy()
    expected = np.cos(np.radians(spa["apparent_zenith"]))
    np.testing.assert_allclose(position.cos_apparent_zenith[up, 0], expected[up], atol=7e-5)
    expected = pvlib.atmosphere.get_relative_airmass(spa["apparent_zenith"]) * pressure
    np.testing.assert_allclose(position.air_mass[up, 0], expected[up], rtol=1e-3)


def test_distance_matches_spa():
    times = pd.date_range("2020-01-01", periods=50, freq="173h13min", tz="UTC")
    expected = pvlib.solarposition.nrel_earthsun_distance(times)
    np.testing.assert_allclose(sun.distance(times.as_unit("s").asi8), expected, atol=1e-7)
