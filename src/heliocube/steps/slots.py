"""From the times of scans to the regular slots of a cube."""

import functools
from dataclasses import replace
from typing import Any

import dask.array as da
import numpy as np

from heliocube._util.errors import InputError
from heliocube._util.xarray import xr
from heliocube.clearsky import choice, models
from heliocube.clearsky.recorded import UNRECORDED
from heliocube.cube import Quality, schema
from heliocube.estimators.block import ALL, Block, Fields, Runs
from heliocube.geometry.slots import CADENCE, DAY, Slots, parse_step, parse_time, round_up, stamp, to_datetime64
from heliocube.steps.axes import Axes, Data, axes_of, settings_of, variables_like, with_time
from heliocube.steps.blocks import Chunk, by_day, choose_chunks, map_blocks
from heliocube.steps.graphs import Chunks, Rows
from heliocube.steps.stamps import carry

_MOST_SLOTS = 30 * 365 * DAY // CADENCE


def to_slots(data: Data, step: Any = None, start: Any = None, end: Any = None) -> Data:
    """Put scans, or what a step made of them, on regular slots.

    Each slot takes the scan that a pipeline would give it. Irradiance that is valid at the times of its axis, as
    allsky's is, keeps its clear-sky index on the way to the slot.

    Parameters
    ----------
    data
        A Dataset or a DataArray over `time` (UTC), with a position for its cells.
    step
        The time between slots, such as "30min". It is a multiple of five minutes that divides a day. By default it is
        the longest that has a slot within five minutes after each scan.
    start
        The first slot, in UTC. By default it is that of the first scan.
    end
        The end of the period, which is excluded. By default it follows the slot of the last scan.

    Returns
    -------
    xarray.Dataset or xarray.DataArray
        The same variables over the slots, lazy if the data is. In a slot without a scan, radiance is NaN. Irradiance
        is 0 there by night, and by day it is NaN beside its clear sky and the flag `missing_scan`.

    Raises
    ------
    HeliocubeError
        If no scan lies in the period, or that is longer than 30 years.

    Examples
    --------
    >>> from heliocube import abi
    >>> scan = abi.open_scans("demo/scans/*_s20192751959*")  # simulated, 2 October 2019 at 19:59 UTC
    >>> slots = scan.helio.to_slots("30min", "2019-10-02T19:30", "2019-10-02T21:00")
    >>> slots["C01"].notnull().any(["y", "x"]).values.tolist()
    [False, True, False]
    """
    if isinstance(data, xr.DataArray):
        dataset = data.to_dataset(name=data.name or "values", promote_attrs=True)
        return to_slots(dataset, step, start, end)[data.name or "values"].rename(data.name)
    slotted: Slotted = Slotted(data, step, start, end)
    chunks: Chunks = next(iter(slotted.inputs.values())).array.chunks
    variables = variables_like(data, slotted.inputs)
    if slotted.inputs.keys() & schema.NIGHT.keys():
        chunks = choose_chunks(slotted.axes, chunks)
        arrays = map_blocks(slotted.axes, slotted.fill, variables, slotted.inputs, chunks, sky=slotted.sky)
    else:
        chunks = da.core.normalize_chunks((max(chunks[0]), *chunks[1:]), (len(slotted.slots), *slotted.axes.shape))
        arrays = {name: rows.over_time(chunks) for name, rows in slotted.inputs.items()}
    timeless = {name: array for name, array in data.items() if name not in arrays}
    return slotted.axes.labelled(arrays, variables, data.attrs).assign(timeless)


class Slotted:
    """A Dataset's variables as `inputs` over the slots. `index` gives each slot's row in `given`, or -1."""

    def __init__(self, dataset: xr.Dataset, step: Any, start: Any, end: Any) -> None:
        self.given = given = with_time(dataset)
        scans = axes_of(given)
        self.slots = slots = _slots(scans.ends, step, start, end)
        numbers = slots.index_of_scan(scans.ends)
        rows = np.flatnonzero((numbers >= 0) & (numbers < len(slots)))
        if not rows.size:
            raise InputError(
                f"The data runs from {stamp(scans.ends[0])} to {stamp(scans.ends[-1])} UTC. Choose times within that."
            )
        distance = abs(scans.ends[rows] - slots.times[numbers[rows]])
        rows = rows[np.lexsort([distance, ~scans.has_scan[rows]])]
        taken, best = np.unique(numbers[rows], return_index=True)
        self.index = np.full(len(slots), -1)
        self.index[taken] = rows[best]

        if given.attrs.get("valid_at") == schema.AT_STAMP and schema.NIGHT.keys() <= given.keys():
            own_slots = slots.start + numbers.astype(float) * slots.step
            given = carry(given, own_slots) if (own_slots != scans.seconds)[rows[best]].any() else given

        self.axes = Axes(self._like(scans), elevation=scans.sky.elevation)
        names = [str(name) for name, array in given.items() if "time" in array.dims]
        self.inputs = {name: Rows(scans.rows(given[name]).array, self.index) for name in names}
        recorded = {key: value for key, value in settings_of(given)["clearsky"].items() if key != "elevation"}
        is_known = not {UNRECORDED, "weather"} & set(map(str, recorded.values()))
        self.sky = choice.choose(**recorded) if is_known and (self.index < 0).any() else models.DEFAULT
        self.fill = functools.partial(_filled, names, self.index < 0, is_known)

    def _like(self, scans: Axes) -> xr.DataArray:
        like, times = scans.like, to_datetime64(self.slots.times)
        coords: dict[Any, Any] = {name: each.variable for name, each in like.coords.items() if "time" not in each.dims}
        # What has moved to a slot must still be lit by the sun of its own time.
        has_moved = not np.isin(scans.seconds, self.slots.times).all()
        known = dict.fromkeys(["scan_start", "scan_end"] if has_moved else [], scans.seconds) | scans.scans
        for variable in (each for each in schema.SCAN if each.name in known):
            values = np.where(self.index >= 0, known[variable.name][self.index], variable.blank(()))
            is_time = "calendar" in variable.attrs
            coords[variable.name] = ("time", to_datetime64(values)) if is_time else ("time", values, variable.attrs)
        shape = [len(times) if dim == "time" else size for dim, size in like.sizes.items()]
        nothing = da.empty(shape, chunks=-1) if like.chunks else np.broadcast_to(0, shape)
        return xr.DataArray(nothing, coords | {"time": times}, like.dims)


def _slots(ends: np.ndarray, step: Any, start: Any, end: Any) -> Slots:
    first = None if start is None else int(round_up(parse_time(start).timestamp()))
    if step is None:
        apart = round_up(ends) - (round_up(ends[0]) if first is None else first)
        seconds = int(np.gcd.reduce([DAY, *apart])) if np.ptp(apart) else CADENCE
        first = int(round_up(ends[0])) if first is None else first
    else:
        seconds = parse_step(step)
        first = int(Slots(0, 0, seconds).index_of_scan(ends[0])) * seconds if first is None else first
    last = first + int(Slots(first, first, seconds).index_of_scan(ends[-1])) * seconds
    slots = Slots(first, last + seconds if end is None else int(parse_time(end).timestamp()), seconds)
    if len(slots) > _MOST_SLOTS:
        raise InputError(f"The period {slots} is longer than the limit of 30 years. Check the years.")
    return slots


def _filled(names: list[str], is_gap: np.ndarray, knows_sky: bool, chunk: Chunk) -> Fields:
    def without_scans(block: Block) -> Runs:
        block = replace(block, geometry=replace(block.geometry, absence=np.full(len(gaps), Quality.MISSING_SCAN)))
        unknown = np.full(block.sun.is_up.shape, np.nan, np.float32)
        fields = block.fields(unknown, unknown)
        fields |= {each.name: np.where(block.sun.is_up, unknown, 0) for each in schema.UNCERTAINTIES}
        fields |= {each.name: fields[name] for name, each in schema.UNSHADED.items()}
        if not knows_sky:
            fields["quality"][block.sun.is_up] |= np.uint16(Quality.DEFAULT_CLEAR_SKY)
        yield ALL, fields

    fields, gaps = {name: chunk.read_radiance(name, chunk.wanted) for name in names}, is_gap[chunk.times]
    if gaps.any():
        stand_ins = by_day(
            without_scans,
            (*schema.IRRADIANCE, *schema.UNCERTAINTIES, *schema.UNSHADED.values()),
            replace(chunk, wanted=chunk.wanted[gaps]),
        )
        for name in fields.keys() & stand_ins.keys():
            fields[name][gaps] = stand_ins[name]
    return fields
