"""Simulated years of weather at one site, and SAM's verdict on a file."""

import functools
import sys

import numpy as np
import pandas as pd
import pvlib
import pytest
import xarray as xr
from scipy.signal import lfilter

PLACE = {"latitude": 37.5, "longitude": -122.3, "altitude": 20.0}


def clear_sky(times):
    """A plain one that is quick to find: the cosine of the zenith, GHI and DNI, at times in UTC."""
    day, hour = times.day_of_year.to_numpy(), (times.hour + times.minute / 60).to_numpy()
    angle = np.radians(15 * (hour - 12) + PLACE["longitude"] + pvlib.solarposition.equation_of_time_spencer71(day) / 4)
    declination = pvlib.solarposition.declination_spencer71(day)
    zenith = pvlib.solarposition.solar_zenith_analytical(np.radians(PLACE["latitude"]), angle, declination)
    cosine = np.maximum(np.cos(zenith), 0)
    dni = 1050 * np.exp(-0.14 / np.maximum(cosine, 1e-4)).round(9)
    return cosine, 1.12 * dni * cosine, dni


def series(start, end, step="1h", seed=0):
    """As `products.point` gives one. Dull, warm and windy days come in spells."""
    return _series(start, end, step, seed).copy(deep=True)


@functools.cache
def _series(start, end, step, seed):
    times = pd.date_range(start, end, freq=step, inclusive="left", unit="ns")
    days = ((times - times[0]) / pd.Timedelta(days=1)).to_numpy()
    noise = lfilter([0.8], [1, -0.6], np.random.default_rng(seed).normal(size=(4, int(days[-1]) + 2)))
    cloud, warmth, dryness, wind = (np.interp(days, np.arange(len(each)), each) for each in noise)
    (cosine, ghi_clear, dni_clear), index = clear_sky(times), np.clip(0.8 + 0.25 * cloud, 0.15, 1)
    ghi, dni = ghi_clear * index, dni_clear * index**3
    season, hour = np.cos(2 * np.pi * (times.day_of_year.to_numpy() - 200) / 365), times.hour.to_numpy()
    air = 14 + 7 * season + 4 * np.cos(2 * np.pi * (hour - 23) / 24) + 3 * warmth
    values = {"ghi": ghi, "dni": dni, "dhi": ghi - dni * cosine, "ghi_clear": ghi_clear, "dni_clear": dni_clear}
    values |= {"temp_air": air, "wind_speed": 3 * np.exp(0.4 * wind), "pressure": 101_000 - 400 * wind}
    values["relative_humidity"] = np.clip(60 - 12 * dryness, 5, 100)
    variables = {name: ("time", each) for name, each in values.items()}
    return xr.Dataset(variables, {"time": times.to_numpy(), **PLACE}, {"name": "Farm", "source": "simulated input"})


def run_in_sam(file):
    """PVWatts' outputs for 1 kW lying flat. It raises where SAM refuses the file."""
    if sys.version_info >= (3, 14):
        pytest.importorskip("PySAM", reason="PySAM has no wheel for this Python")
    from PySAM import Pvwattsv8

    model = Pvwattsv8.new()
    model.SolarResource.solar_resource_file = str(file)
    model.SystemDesign.assign({"system_capacity": 1, "array_type": 0, "tilt": 0, "azimuth": 180, "losses": 14})
    model.execute()
    return model.Outputs.export()
