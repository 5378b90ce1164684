import numpy as np
import xarray as xr

from heliocube import clearsky


def check(folder, names):
    """The forecast's clear sky has the pipeline's aerosol."""
    last = xr.open_zarr(folder / "out/forecast.zarr").isel(reference_time=-1, step=3)
    like = last["ghi_clear"].expand_dims(time=[last["valid_time"].values])
    hazy, clean = (clearsky.estimate(like, "auto", aod=aod)["ghi_clear"] for aod in (0.3, 0.05))
    np.testing.assert_allclose(like, hazy, rtol=0.01)
    assert (like < 0.98 * clean).all()
