"""A station's clear-sky indices at given moments: the targets of the networks."""

from typing import TYPE_CHECKING

import numpy as np

from heliocube import stations
from heliocube.calibrate.detection import periods
from heliocube.clearsky.observations import Observations
from heliocube.geometry.slots import CADENCE, to_datetime64

if TYPE_CHECKING:
    import xarray as xr


def measured_indices(record: "xr.Dataset", moments: np.ndarray) -> dict[str, np.ndarray]:
    """Quality-controlled means of five minutes around each, with the default clear sky and `is_clear`.

    Indices are NaN under a sun lower than 5°.
    """
    record = stations.clean(record)
    observed = Observations.of(record)
    observed.require(("ghi",), "training")
    given = record[[name for name in ("ghi", "dni") if name in record]].assign(
        is_clear=("time", periods.clear_flags(observed))
    )
    means = stations.average(given, CADENCE, times=to_datetime64(moments))
    at = Observations(observed.place, moments.astype(float), np.full(len(moments), CADENCE), {})
    found = {"is_clear": np.floor(means["is_clear"].values + 1e-6)}
    for flux, clear in at.clear().items():
        found[flux] = means[flux].values if flux in means else np.full(len(moments), np.nan)
        found[f"{flux}_clear"], found[f"{flux}_index"] = clear, found[flux] / np.where(at.is_day, clear, np.nan)
    return found
