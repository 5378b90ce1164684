"""From the moment at which a cell was scanned to the time of its stamp."""

import functools

import numpy as np

from heliocube._util.errors import InputError
from heliocube._util.xarray import xr
from heliocube.clearsky.carrying import carried
from heliocube.clearsky.models import MODELS, Model
from heliocube.clearsky.site import AUTO
from heliocube.cube import Quality, Variable, schema
from heliocube.estimators.block import ALL, Fields
from heliocube.estimators.flags import flags_of_sun
from heliocube.geometry import sun
from heliocube.steps.axes import axes_of, require, settings_of, variables_like, with_time
from heliocube.steps.blocks import Chunk, choose_chunks, map_blocks

_CARRIED = [*schema.NIGHT, *(each.name for each in (*schema.UNCERTAINTIES, *schema.UNSHADED.values()))]


def to_stamps(irradiance: xr.Dataset) -> xr.Dataset:
    """Carry irradiance from the moments when its cells were scanned to the times on its `time` axis.

    Each cell keeps its clear-sky index. A Dataset that is of those times already, as allsky's is by default, is
    returned as it is.

    Parameters
    ----------
    irradiance
        A Dataset like `irradiance.zarr`, with the scan coordinates that `steps.estimate` leaves on it.

    Returns
    -------
    xarray.Dataset
        The same variables and dimensions, with the attribute `valid_at` set to "time". It is lazy if the input is.

    Raises
    ------
    HeliocubeError
        If it is a stored cube that has not been given the scan coordinates of its `radiance.zarr`.

    Examples
    --------
    >>> from heliocube import abi
    >>> scan = abi.open_scans("demo/scans/*_s20192751959*")  # simulated
    >>> as_scanned = scan.helio.to_slots().helio.estimate(slot_time=False)
    >>> as_scanned.attrs["valid_at"], as_scanned.helio.to_stamps().attrs["valid_at"]
    ('scan', 'time')
    """
    if irradiance.attrs.get("valid_at") == schema.AT_STAMP:
        return irradiance
    require(irradiance, list(schema.NIGHT), "irradiance")
    if "pipeline" in irradiance.attrs and "scan_end" not in irradiance.coords:
        raise InputError(
            "A stored cube does not say when its cells were scanned. Give it the coordinates of its radiance.zarr "
            "first, as with `cube.assign_coords(radiance.drop_dims('band').sel(time=cube.time).coords)`."
        )
    given = with_time(irradiance)
    return carry(given, axes_of(given).seconds).assign_attrs(valid_at=schema.AT_STAMP)


def carry(irradiance: xr.Dataset, seconds: np.ndarray) -> xr.Dataset:
    """With the values of these times, one for each of its own. Its axis stays."""
    axes = axes_of(irradiance)
    if irradiance.attrs.get("valid_at") == schema.AT_STAMP:
        axes.geometry = axes.geometry.at_stamps()
    inputs = {name: axes.rows(irradiance[name]) for name in _CARRIED if name in irradiance}
    variables = variables_like(irradiance, inputs)
    # Only the shape of the clear sky's day matters, so its model serves without its inputs.
    name = settings_of(irradiance)["clearsky"].get("model", AUTO)
    function, sky = functools.partial(_carried, variables, seconds), Model(MODELS.get(name, MODELS[AUTO])[0])
    arrays = map_blocks(axes, function, variables, inputs, choose_chunks(axes, inputs["ghi"].array.chunks), sky=sky)
    return irradiance.assign(axes.labelled(arrays, variables, {}))


def _carried(variables: list[Variable], seconds: np.ndarray, chunk: Chunk) -> Fields:
    site, seconds = chunk.site, seconds[chunk.times]
    position = sun.position(
        sun.cosine(sun.direction(seconds).astype(np.float32), site.vertical), site.relative_pressure
    )
    given = {each.name: chunk.radiance(each.name) for each in variables}
    fields = carried(given, seconds, (site, chunk.geometry[chunk.wanted].sun(site, ALL)), (site, position), chunk.sky)

    flags = np.nan_to_num(given["quality"], nan=Quality.BAD_PIXEL).astype(np.uint16)
    is_lost = np.isnan(fields["ghi"]) & ~np.isnan(given["ghi"])
    flags = flags & ~np.uint16(Quality.NIGHT | Quality.LOW_SUN) | is_lost * np.uint16(Quality.MISSING_SCAN)
    fields["quality"] = flags * position.is_up | flags_of_sun(position)
    fields["cloud_index"] = np.where(position.is_up, given["cloud_index"], np.nan)
    found = {
        each.name: np.where(site.off_earth, given[each.name], fields[each.name]).astype(each.dtype)
        for each in variables
    }
    return {name: values.reshape(-1, *chunk.shape) for name, values in found.items()}
