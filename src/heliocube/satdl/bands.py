"""Which bands a network takes."""

import numpy as np

from heliocube._util.errors import InputError
from heliocube._util.xarray import xr
from heliocube.steps.axes import bands_in


def select_bands(samples: xr.Dataset, threshold: float = 0.95) -> list[str]:
    """Choose the bands that stand for all of a Dataset's, by their correlations.

    A band stands for those whose radiance it correlates with by more than the threshold. The band that stands for the
    most is taken first, and of equals the one with the shortest wavelength.

    Parameters
    ----------
    samples
        Radiance in variables named `C01` to `C16`, all of one shape, as from `abi.open_scans`. Of the windows from
        `pipeline.write_windows`, only the middle cells count.
    threshold
        The size of a correlation, above 0 and up to 1, beyond which one band stands for another.

    Returns
    -------
    list of str
        The names of the chosen bands, in ascending order.

    Raises
    ------
    HeliocubeError
        If fewer than three pixels have all bands.

    References
    ----------
    Chen (2024). Integrated Remote Sensing and Machine Learning Techniques for Solar Forecasting and Resource
    Assessment. PhD thesis, The Hong Kong Polytechnic University, section 5.2.2.

    Examples
    --------
    >>> import xarray as xr
    >>> from heliocube import satdl
    >>> bands = {"C01": [90, 200, 410, 120], "C02": [60, 170, 350, 85], "C13": [95, 60, 90, 40]}
    >>> satdl.select_bands(xr.Dataset({name: ("pixel", values) for name, values in bands.items()}))
    ['C01', 'C13']
    """
    if not 0 < threshold <= 1:
        raise InputError(f"The threshold is {threshold}. Give a correlation above 0, and up to 1.")
    names = bands_in(samples)
    if "station" in samples.dims:
        samples = samples.isel(y=samples.sizes["y"] // 2, x=samples.sizes["x"] // 2)
    values = np.array([samples[name].values.ravel() for name in names])
    if not names or (is_whole := np.isfinite(values).all(axis=0)).sum() < 3:
        raise InputError("There are too few pixels with all bands to correlate. Give radiance named C01 to C16.")
    with np.errstate(invalid="ignore", divide="ignore"):
        stands_for = (abs(np.atleast_2d(np.corrcoef(values[:, is_whole]))) > threshold) | np.eye(len(names), dtype=bool)
    is_open, chosen = np.ones(len(names), bool), []
    while is_open.any():
        chosen.append(int(np.argmax(np.where(is_open, (stands_for & is_open).sum(axis=1), 0))))
        is_open &= ~stands_for[chosen[-1]]
    return [names[at] for at in sorted(chosen)]
