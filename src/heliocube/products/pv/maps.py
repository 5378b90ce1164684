"""Maps of yield: the cubes, and their pictures and GeoTIFFs."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from heliocube._util.progress import Progress
from heliocube.cube.locating import Location, folder_at, for_writing, irradiance_cube, output_of
from heliocube.engine import executors, records
from heliocube.engine.driver import running
from heliocube.products.pv import layers, sums, tilts
from heliocube.products.pv.by_tilt import ByTilt
from heliocube.products.pv.layers import PERIODS
from heliocube.products.pv.spans import Yields
from heliocube.products.pv.surroundings import Surroundings
from heliocube.products.pv.system import System
from heliocube.products.resource import drawing
from heliocube.products.resource.layers import FORMATS, MIN_COVERAGE, chosen_formats, chosen_periods, require_coverage
from heliocube.products.stac import collection


@dataclass
class YieldMaps:
    """What `yield_maps` has saved. Printing it gives a summary.

    Attributes
    ----------
    folder
        The absolute path or the URL of the folder with the cubes.
    files
        The paths of the pictures and GeoTIFFs that were asked for.
    empty
        The months or years, in words, that had too little coverage for any map.
    notes
        Sentences that say what was assumed of the plane, the system, the air and the ground.
    """

    folder: str
    files: list[str]
    empty: list[str]
    notes: list[str]

    def __str__(self) -> str:
        return "\n".join([drawing.in_words(self.folder, PERIODS, self.files, self.empty), *self.notes])


def yield_maps(
    cube: Location,
    folder: Location | None = None,
    *,
    tilt: float | None = None,
    periods: Sequence[str] = PERIODS,
    formats: Sequence[str] = FORMATS,
    min_coverage: float = MIN_COVERAGE,
    client: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    storage_options: dict[str, Any] | None = None,
    **system: float,
) -> YieldMaps:
    """Map the best tilt, and the irradiation and PV yield of a fixed plane and of a single-axis tracker.

    The totals go into `monthly.zarr`, `annual.zarr` and `whole.zarr`, over `(time, y, x)`. Each has `poa_fixed` and
    `poa_tracker` in kWh/m², and the AC energy `pv_fixed` and `pv_tracker` in kWh/kWp. `whole.zarr` also has the
    `tilt` and `azimuth` of the fixed plane in degrees. A second call computes only the months that have changed.

    Parameters
    ----------
    cube
        The path or URL of a pipeline's output, or of its irradiance cube. Its step must be two hours or less. The
        temperature and the wind are those of the output's weather, where it has any.
    folder
        Where the cubes and the maps go. The default is `yield` in the output.
    tilt
        The tilt of the fixed plane in degrees towards the equator, or below 0 towards the pole. By default each cell
        takes the tilt that gets the most irradiation in a mean year, or in the period if that is under a year.
    periods
        The periods that are also saved as files: any of `"monthly"`, `"annual"` and `"whole"`.
    formats
        The formats of those files: `"png"`, `"tif"` or both. An empty list, or `"zarr"`, gives only the cubes.
    min_coverage
        A total is NaN where less than this share of the clear-sky GHI falls in slots with an estimate.
    client
        A `dask.distributed.Client` to run on. By default the work runs on the cores of this machine.
    workers
        The number of workers of a local Dask cluster to start instead.
    scheduler
        The address of a Dask scheduler to run on instead.
    progress
        A function that is called with a stage's name, its finished tasks and the number of all its tasks.
    storage_options
        Options for fsspec, for both the cube and the folder.
    **system
        The PV system and its surroundings, by any of these keywords:

        - `losses` is the share of the DC power that is lost to soiling, wiring and the like, by default 14.08%.
        - `dc_ac_ratio` is the modules' rating over the inverter's, by default 1.2.
        - `inverter_efficiency` is the nominal efficiency in %, by default 96.
        - `temperature_coefficient` is the change of the modules' power in % for each °C, by default -0.37.
        - `max_angle` is how far the tracker turns to either side, by default 60 degrees.
        - `ground_coverage` is the ratio for which the tracker backtracks, by default 0.35. With 0 it does not.
        - `albedo` is that of bare ground, by default 0.2.
        - `snow_albedo` is that of ground under snow, by default 0.6.
        - `temp_air` is the temperature wherever the output has no weather, by default 20 °C.
        - `wind_speed` is the wind at 10 m wherever the output has no weather, by default 1 m/s.

    Returns
    -------
    YieldMaps
        Its `folder` is the path of the cubes, `files` lists the pictures and GeoTIFFs, `empty` names the periods that
        had too little coverage for any, and `notes` says in sentences what was assumed.

    Raises
    ------
    HeliocubeError
        If there is no irradiance cube, or a keyword of the system is unknown or out of its range.

    Notes
    -----
    The model is the chain of pvlib's `ModelChain.with_pvwatts`. It departs from PVWatts (Dobos 2014) in taking the
    sky of Driesse et al. (2024) and the cell temperature of King et al. (2004), and no row shades another. The values
    at the best tilt are a cubic spline through the sums at every 10°, and those of a given `tilt` are computed at it.

    References
    ----------
    Anderson and Mikofski (2020). Slope-aware backtracking for single-axis trackers. NREL/TP-5K00-76626.

    De Soto et al. (2006). Improvement and validation of a model for photovoltaic array performance. Solar Energy 80(1).

    Dobos (2014). PVWatts version 5 manual. NREL/TP-6A20-62641.

    Driesse et al. (2024). A continuous form of the Perez diffuse sky model for forward and reverse transposition.
    Solar Energy 267.

    King et al. (2004). Photovoltaic array performance model. SAND2004-3535.

    Examples
    --------
    >>> import xarray as xr
    >>> from heliocube import products
    >>> maps = products.yield_maps("demo/output", tilt=25, losses=11, formats=[])
    >>> maps.notes[0]
    'The fixed plane leans 25° towards the equator.'
    >>> xr.open_zarr(f"{maps.folder}/whole.zarr")["pv_tracker"].attrs["units"]
    'kW h kW-1'
    """
    source, tilt = irradiance_cube(cube, storage_options), tilts.checked(tilt)
    target = output_of(source) / layers.FOLDER if folder is None else folder_at(folder, storage_options)
    periods, formats = chosen_periods(periods, PERIODS), chosen_formats(formats)
    require_coverage(min_coverage)
    months = ByTilt(Surroundings.of(source), for_writing(target), System.of(system), tilt)
    whole = Yields(months, "whole", min_coverage)
    stages = [whole, *(Yields(months, period, min_coverage, whole) for period in PERIODS[:-1])]
    for stage in stages:
        records.stored_attrs(stage.cube.folder, stage.title)  # refuses the folder of the resource maps
    with (
        collection.renewed(output_of(source)),
        executors.choose(client, workers, scheduler) as executor,
        running(for_writing(target), executor, progress) as run,
    ):
        for each in (months, *stages):
            run.update(each)
        files = [file for stage in stages for file in drawing.files_of(stage, target, _contents(stage))]
        return YieldMaps(str(target), *drawing.update(files, periods, formats, run), whole.assumptions)


def _contents(stage: Yields) -> list[tuple[list[str], str, str]]:
    """A GeoTIFF has further bands, and a picture only the first."""
    stored, found = stage.cube.variables, []
    bands = {name: [name, f"{name}_daily_mean", f"{name}_annual_mean", "coverage"] for name in sums.ENERGIES}
    bands |= {"tilt": ["tilt", "azimuth"]} if "tilt" in stored else {}
    for name, ending in itertools.product(bands, FORMATS):
        names = [each for each in bands[name] if each in stored] if ending == "tif" else [name]
        found.append((names, ending, stage.remark if name.startswith("pv") else ""))
    return found
