"""The windows that a network sees."""

import functools
from collections.abc import Sequence

import numpy as np

from heliocube._util import catalog
from heliocube._util.errors import InputError
from heliocube._util.xarray import xr
from heliocube.abi import imagery
from heliocube.cube import Variable, schema
from heliocube.estimators.block import Block, Fields
from heliocube.steps.axes import Axes, bands_in, first_array
from heliocube.steps.blocks import choose_chunks, map_blocks
from heliocube.steps.estimation import Scans, radiance_of, require_room


def windows(scans: Scans, size: int = 11, bands: Sequence[int | str] | None = None) -> xr.DataArray:
    """Cut the window that SAT-DL's network sees around each cell.

    Windows overlap, so select the cells that you want before you compute.

    Parameters
    ----------
    scans
        Radiance named by its bands, over (time, y, x).
    size
        The cells along a window's side, an odd number.
    bands
        The bands to take, as numbers or names. By default it takes all that are there.

    Returns
    -------
    xarray.DataArray
        Over (time, y, x, band, row, column), for the cells whose whole window is there. `row` and `column` count from
        the middle. A reflective band is reflectance over the cosine of the zenith, and a thermal band is brightness
        temperature less 270 K, over 50 K. It is lazy if the scans are.

    Examples
    --------
    >>> from heliocube import abi
    >>> scan = abi.open_scans("demo/scans/*_s20192751959*")  # simulated
    >>> radiance = scan.helio.reproject([-122.6, 37.3, -122.2, 37.7])
    >>> dict(radiance.helio.windows(11).sizes)
    {'time': 1, 'y': 10, 'x': 10, 'band': 1, 'row': 11, 'column': 11}
    """
    if size < 1 or size % 2 != 1:
        raise InputError(f"A window of {size} cells has no middle. Give an odd size, such as 11.")
    names = [catalog.band(band).name for band in bands or bands_in(scans) or [1]]
    radiance, halo = radiance_of(scans, names), size // 2
    axes = Axes(first_array(radiance), names[0])
    require_room(axes, halo)
    inputs = {name: axes.rows(radiance[name]) for name in names}
    variable = Variable("windows", (*schema.SPACE_TIME, "band", "row", "column"), "<f4")
    chunks, shape = choose_chunks(axes, inputs[names[0]].array.chunks, halo, len(names)), (len(names), size, size)
    arrays = map_blocks(axes, functools.partial(_windows, names), [variable], inputs, chunks, shape, halo=halo)
    offsets = np.arange(-halo, halo + 1)
    return axes.labelled(arrays, [variable], {}, halo)["windows"].assign_coords(band=names, row=offsets, column=offsets)


def _windows(bands: list[str], block: Block) -> Fields:
    radiance = np.stack([block.read_radiance(band, block.wanted) for band in bands], axis=1, dtype=np.float32)
    images = imagery.normalise(radiance, bands, block.geometry.middle[block.wanted], block.surroundings.vertical)
    side = 2 * block.halo + 1
    return {"windows": np.moveaxis(np.lib.stride_tricks.sliding_window_view(images, (side, side), (2, 3)), 1, 3)}
