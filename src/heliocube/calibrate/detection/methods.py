"""The detectors that follow a record from minute to minute. Each takes evenly spaced values, with NaN in gaps."""

import warnings

import numpy as np
import pandas as pd

from heliocube.calibrate.tracker import apparent_turbidity
from heliocube.clearsky.models import MODELS, Model
from heliocube.clearsky.observations import Observations
from heliocube.geometry import sun
from heliocube.geometry.slots import to_datetime64

# Nou et al. (2016), table 3, for their humid site: levels, minutes, W/m², and Linke turbidity.
_LEVELS, _MINUTES, _LARGEST_DETAIL, _LARGEST_TURBIDITY = 3, 15, 5.0, 4.5


def bright_sun(record: Observations) -> np.ndarray:
    """Bright et al. (2020), through the `bsrn` package."""
    from bsrn.utils.clear_sky_detection import brightsun_csd

    # It starts from REST2, as its authors do. Ineichen-Perez's DHI can be a third of the truth, which it cannot mend.
    clear, ghi, dhi = record.clear(Model(MODELS["rest2"][0])), record.values["ghi"], record.values["dhi"]
    diffuse = clear["ghi"] - clear["dni"] * record.position.cos_apparent_zenith[:, 0]
    # It would join the two sides of a gap, and cannot filter less than its longest moving window.
    ghi, dhi = (np.where(np.isnan(ghi + dhi), 0, each) for each in (ghi, dhi))
    times = pd.DatetimeIndex(to_datetime64(record.solar_seconds))
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        found = brightsun_csd(90 - sun.elevation(record.cosine), ghi, clear["ghi"], dhi, diffuse, times)
    return found["cloud_flag"].to_numpy() == 0


def reno(record: Observations) -> np.ndarray:
    """Reno and Hansen (2016), through pvlib. Steps over a minute take the limits of Jordan and Hansen (2023)."""
    from pvlib.clearsky import detect_clearsky

    times = pd.date_range("2000-01-01", periods=len(record), freq=pd.Timedelta(seconds=record.step))
    measured, clear = (pd.Series(each, times) for each in (record.values["ghi"], record.clear()["ghi"]))
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return detect_clearsky(measured.fillna(-1000), clear, infer_limits=record.step > 60).to_numpy()


def wavelet(record: Observations) -> np.ndarray:
    """Nou et al. (2016, §5): DNI has little fine detail, and is no weaker than the haziest clear air allows."""
    import pywt
    from scipy.ndimage import uniform_filter1d

    dni = np.nan_to_num(record.values["dni"])
    approximation, *details = pywt.wavedec(dni, "db4", level=_LEVELS)
    detail = pywt.waverec([np.zeros_like(approximation), *details], "db4")[: len(dni)]
    turbidity = apparent_turbidity(record)
    return (uniform_filter1d(abs(detail), _MINUTES) < _LARGEST_DETAIL) & (turbidity < _LARGEST_TURBIDITY)
