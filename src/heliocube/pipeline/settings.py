"""The keys of a pipeline file. Their descriptions become the JSON Schema and the reference of the manual.

After changing one, run `python scripts/write_reference.py`.
"""

import math
import os
from collections.abc import Callable, Iterable
from dataclasses import fields
from datetime import UTC, datetime, timedelta
from typing import Annotated, Any, ClassVar

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    create_model,
    model_serializer,
    model_validator,
)

from heliocube._util import catalog
from heliocube._util.errors import InputError, suggest
from heliocube.abi.names import PRODUCTS
from heliocube.clearsky.choice import CLIMATOLOGY
from heliocube.clearsky.models import MODELS
from heliocube.clearsky.recorded import WEATHER
from heliocube.clearsky.site import ClearSky
from heliocube.cube import Folder, weather
from heliocube.cube.locating import for_writing
from heliocube.engine.fingerprints import identity
from heliocube.estimators import Estimator
from heliocube.estimators import table as estimators
from heliocube.geometry import regrid, resample
from heliocube.geometry.grid import LONGITUDE_LATITUDE
from heliocube.geometry.slots import DAY, parse_step
from heliocube.nwp.run import PREFERENCES
from heliocube.pipeline.key_types import (
    LISTED,
    NATIVE,
    SWITCH,
    BandName,
    Bounds,
    Crs,
    Date,
    Elevation,
    Location,
    Precision,
    SkyModel,
    Step,
    Time,
    one_of,
    sky_input,
)
from heliocube.products.resource import layers
from heliocube.regions import choosing
from heliocube.stations.options import Options

SECTORS = {
    "conus": ("C",),
    "full-disk": ("F",),
    "mesoscale": ("M1", "M2"),
    "mesoscale-1": ("M1",),
    "mesoscale-2": ("M2",),
}
LONGEST_HORIZON = 120
LONGEST_PERIOD = timedelta(days=30 * 365)
WHERE_KEYS_ARE = "docs/reference/pipeline-keys.md lists the keys"


def _key(default: Any, description: str, **options: Any) -> Any:
    """A key whose default is `...` is required. With `exclude`, it is left out of what cubes record."""
    return Field(default, description=description, **options)


def _storage_options(of_what: str) -> Any:
    return _key(
        {},
        f"Options for fsspec to reach {of_what}, such as `endpoint_url` or credentials. They are never stored in the "
        "cubes. By default there are none.",
        exclude=True,
    )


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    # A value in place of the section's keys is that of this one.
    main_key: ClassVar[str | None] = None
    # At least one of these keys must be given.
    needs_any_of: ClassVar[tuple[str, ...]] = ()

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        given = cls.expand(given)
        if not isinstance(given, dict):
            raise InputError(f"This must hold keys, such as `{next(iter(cls.model_fields))}: …`.")
        for key in given:
            if key not in cls.model_fields:
                raise InputError(f"Unknown key '{key}'. {suggest(key, cls.model_fields)}")
        # A key with nothing after it is as good as absent.
        return {key: value for key, value in given.items() if value is not None}

    @classmethod
    def expand(cls, given: Any) -> Any:
        return {cls.main_key: given} if cls.main_key and isinstance(given, str | os.PathLike | list) else given


class Region(Section):
    """Loading the pipeline reads `shape` as `outline`, which gives any missing `bounds`."""

    main_key, needs_any_of = "shape", ("bounds", "shape")

    bounds: Bounds = _key(
        (),
        "The west, south, east and north edges in degrees, whatever the CRS, or the name of a region whose edges are "
        "taken. Across the date line, count on past 180 or -180. By default they are the edges of `shape`.",
    )
    shape: Location | None = _key(
        None,
        "A file of shapes, or the name of a US state or of a country. Cells outside it get no values. By default "
        "the whole of `bounds` is estimated.",
    )
    layer: str | None = _key(
        None, "The layer to take from a file of shapes that has several. By default the file must have only one."
    )
    crs: Crs = _key(
        LONGITUDE_LATITUDE,
        "The coordinate reference system of the grid: any that PROJ knows, such as `EPSG:32610`, or `native` for the "
        "ABI fixed grid.",
    )
    resolution: float | None = _key(
        None,
        "The side of a cell in the units of the CRS, or in metres on a native grid. By default it is 0.02° in a "
        "geographic CRS, 2 km in a projected one, and the pixel of the estimator's first band on a native grid. A "
        "SAT-DL model brings its own CRS and resolution where none is given.",
        gt=0,
    )
    _outline: Any = None

    @classmethod
    def expand(cls, given: Any) -> Any:
        if isinstance(given, dict) and isinstance(name := given.get("bounds"), str):
            return given | {"bounds": choosing.bounds_of(name)}
        if isinstance(given, list):
            raise InputError("This must hold keys. Write the four edges as `bounds: [west, south, east, north]`.")
        return choosing.catalog_entry(given) or super().expand(given)

    @model_validator(mode="after")
    def _has_extent(self) -> "Region":
        if not (self.bounds or self.shape):
            raise InputError(f"It has neither `bounds` nor a `shape`. Add one; {WHERE_KEYS_ARE}.")
        if self.layer and not self.shape:
            raise InputError("`layer` chooses among those of a file. Add that as `shape`.")
        return self

    @model_serializer(mode="wrap")
    def _as_recorded(self, dump: Callable[[Any], dict[str, Any]]) -> dict[str, Any]:
        return {key: value for key, value in dump(self).items() if key not in ("shape", "layer") or value}

    @property
    def outline(self) -> Any:
        return self._outline

    def with_outline(self, shape: str) -> "Region":
        """`shape` is its own, as a name or an absolute path."""
        outline = choosing.outline_of(shape, self.layer)
        found = self.model_copy(update={"shape": shape, "bounds": self.bounds or choosing.bounds_around(outline)})
        found._outline = outline
        return found

    def __str__(self) -> str:
        return f"'{self.shape}', within {list(self.bounds)}," if self.shape else str(list(self.bounds))


class Period(Section):
    start: Time = _key(
        ...,
        "The first time, in UTC unless it has a zone. Any form will do that can mean only one time, such as "
        "`2019-10-28`, `28 Oct 2019` or `2019/10/28 13:00 UTC-7`.",
    )
    end: Time | None = _key(
        None,
        "The end, which is excluded, so one whole day ends on the next date. By default the cubes reach to the newest "
        "scan. They never reach past the present.",
    )
    step: Step = _key(
        "5min",
        "The time between slots, with its unit. It must be a multiple of five minutes that divides a day. By default "
        "an existing output keeps its step, and a new one gets `5min`. If only full-disk scans show the region, a new "
        "one gets their cadence: `10min`, or `15min` in scan mode 3, which was usual until 2019-04-02.",
    )

    @property
    def step_seconds(self) -> int:
        return parse_step(self.step)

    @property
    def span(self) -> tuple[float, float]:
        """In seconds since 1970. Without an end, it is infinite."""
        return self.start.timestamp(), self.end.timestamp() if self.end else math.inf

    @model_validator(mode="after")
    def _ordered(self) -> "Period":
        if self.end and self.end <= self.start:
            raise InputError("The end is not after the start. The end is excluded: one day ends on the next date.")
        if (self.end or datetime.now(UTC)) - self.start > LONGEST_PERIOD:
            raise InputError("It is longer than the limit of 30 years. Check the years.")
        return self


class SatelliteSettings(Section):
    main_key = "source"

    source: Location = _key(
        ...,
        "Where the scans are. A satellite's name streams them from NOAA's open bucket. Anything else is a folder, "
        "which is searched to any depth, an archive, a pattern or an fsspec URL.",
    )
    resampling: Annotated[str, one_of(resample.METHODS, "resampling")] | None = _key(
        None,
        "How the satellite's pixels become cells. By default, cells of 1.5 pixels or more are averaged, those under "
        "0.6 pixels are interpolated unless the grid is native, and the others take the nearest pixel.",
    )
    bands: Annotated[tuple[BandName, ...], LISTED] = _key(
        (),
        "Further ABI bands to store in `radiance.zarr`, as numbers or as names such as `C13`. Thermal ones are read at "
        "night too, unless SAT-DL needs them. By default only the estimator's bands are stored.",
    )
    sector: Annotated[str, one_of(SECTORS, "sector")] | None = _key(
        None,
        "The sector whose scans are taken. A region beyond the CONUS sector needs `full-disk`. By default it is "
        "`conus` in NOAA's bucket, and any sector in another source.",
    )
    product: Annotated[str, one_of(PRODUCTS, "product")] | None = _key(
        None,
        "The kind of file that is taken, where `Rad` is Level 1b radiance. By default it is `Rad` in NOAA's bucket. "
        "In another source any kind is taken, with `Rad` preferred to `CMIP`, and that to `MCMIP`.",
    )
    platform: Annotated[str, one_of(["G16", "G17", "G18", "G19"], "platform")] | None = _key(
        None,
        "The satellite whose files are taken. It is needed if a folder holds scans of two satellites at one time. By "
        "default any is taken.",
    )
    storage_options: dict[str, Any] = _storage_options("the scans")


class ClearSkySettings(Section):
    """Text that is no known word is the path of a file."""

    model: SkyModel = _key(
        "ineichen",
        "The clear-sky model, a file from `heliocube train clearsky`, or a file with the clear sky of another source. "
        "By default it is `auto` for allsky, and `ineichen` for the other estimators or if `turbidity` is given.",
    )
    turbidity: Annotated[float | str, sky_input("turbidity", CLIMATOLOGY, WEATHER)] = _key(
        CLIMATOLOGY,
        "The Linke turbidity of the model `ineichen`. It is pvlib's monthly climatology, a constant, a file of values, "
        "a file from `heliocube train turbidity`, or derived from the water vapour of `weather`. Giving it without a "
        "`model` chooses `ineichen`.",
    )
    aod: Annotated[float | str, sky_input("aod", CLIMATOLOGY, WEATHER)] | None = _key(
        None,
        "The aerosol optical depth at 550 nm, for `auto`, `rest2`, `solis` and `turbidity: weather`. Only `auto` can "
        "take it from `weather`. By default `auto` uses the weather if there is any, and otherwise a formula for the "
        "place and the season, which `climatology` insists on. The other models use 0.1.",
    )
    angstrom: Annotated[float | str, sky_input("angstrom")] | None = _key(
        None, "The Ångström exponent of the aerosol, for `auto`, `rest2` and `solis`. By default it is 1.3."
    )
    ozone: Annotated[float | str, sky_input("ozone")] | None = _key(
        None, "The ozone column in atm-cm, for `auto` and `rest2`. By default it is 0.3."
    )
    water: Annotated[float | str, sky_input("water", CLIMATOLOGY, WEATHER)] | None = _key(
        None,
        "The precipitable water in cm, for `auto`, `rest2` and `solis`. Each of them can take it from `weather`. By "
        "default `auto` uses the weather if there is any, and otherwise a formula for the place and the season, which "
        "`climatology` insists on. The other models use 1.4.",
    )
    albedo: Annotated[float | str, sky_input("albedo")] | None = _key(
        None,
        "The ground's albedo as a fraction, for `auto` and `rest2`. By default it is 0.2, and `auto` has other values "
        "for the sea and for snow.",
    )
    elevation: Elevation | None = _key(
        None,
        "The ground's height in metres, or elevation files in any CRS. With allsky, a raster that is finer than the "
        "cells also shades them. By default, and wherever the files have no data, pvlib's map of heights is used.",
    )
    snow_cover: Annotated[float | str, sky_input("snow_cover", CLIMATOLOGY, WEATHER)] | None = _key(
        None,
        "The share of the ground under snow in percent, for `auto`. By default it comes from `weather` if that has "
        "it, and is otherwise 0. `climatology` leaves the weather out.",
    )

    @model_serializer(mode="wrap")
    def _as_recorded(self, dump: Callable[[Any], dict[str, Any]]) -> dict[str, Any]:
        """Cubes hold fingerprints of this, so a key that their release lacked appears only when it is given."""
        return {key: value for key, value in dump(self).items() if key != "snow_cover" or value is not None}

    @property
    def paths(self) -> dict[str, str]:
        words = (*MODELS, CLIMATOLOGY, WEATHER)
        return {key: value for key, value in self if isinstance(value, str) and value not in words}

    @property
    def record(self) -> dict[str, Any]:
        """What cubes record of these settings, the elevation aside."""
        return {f"clearsky.{key}": identity(value) for key, value in self.model_dump().items() if key != "elevation"}

    @property
    def is_plain(self) -> bool:
        """Whether it is Ineichen-Perez with a fixed turbidity, the clear sky of the networks of format 1."""
        return self.model == "ineichen" and (self.turbidity == CLIMATOLOGY or isinstance(self.turbidity, float))

    @property
    def choice(self) -> ClearSky:
        return ClearSky(self.elevation, None if isinstance(self.turbidity, str) else self.turbidity)

    @model_validator(mode="after")
    def _usable(self) -> "ClearSkySettings":
        _ = self.choice
        return self


def estimator_keys(given: Any) -> dict[str, Any]:
    keys = {"method": given} if isinstance(given, str) else given
    if not isinstance(keys, dict):
        raise InputError("This must hold keys, such as `method: …`.")
    return {str(key): value for key, value in keys.items() if value is not None}


def _estimator(given: Any) -> Estimator:
    return estimators.choose(**estimator_keys(given))


class Chunks(Section):
    time: int | None = _key(
        None,
        "The slots in a chunk. Their number must divide that of a day. By default it is about 12, and up to 96 where "
        "the chunks have few cells.",
        ge=1,
        le=288,
    )
    y: int | None = _key(None, "The rows of cells in a chunk. By default there are up to 256.", ge=1, le=1024)
    x: int | None = _key(None, "The columns of cells in a chunk. By default there are up to 256.", ge=1, le=1024)


class Map(Section):
    file: Location | None = _key(
        None,
        "The file to write. A name that ends in `.png` gives a picture, and one in `.tif` a Cloud-Optimised GeoTIFF. "
        "By default it is `map.png` in the output, or `ghi.png` if `map` has no keys.",
    )
    variable: str = _key(
        "ghi",
        "What is mapped. A slot has the variables of `irradiance.zarr` and the stored bands, such as `dni` and `C01`. "
        "A day has the layers of `daily.zarr`, such as `dni` and `coverage`.",
    )
    time: Time | None = _key(
        None,
        "The time whose nearest slot is mapped, in UTC unless it has a zone. Without this and `day`, the map is of the "
        "last day's scan with the highest sun.",
    )
    day: Date | None = _key(
        None,
        "The date whose total in kWh/m² is mapped, from midnight to midnight in each cell's mean solar time. It needs "
        "a `period.step` of two hours or less, and excludes `time`. By default one slot is mapped.",
    )

    @property
    def is_usual(self) -> bool:
        return not self.model_fields_set

    @model_validator(mode="after")
    def _one_span(self) -> "Map":
        if self.time and self.day:
            raise InputError("It has both a `time` and a `day`. Leave one out.")
        if self.day and self.day.timestamp() % DAY:
            raise InputError("`day` takes a date without a time or a zone. For one slot, give `time` instead.")
        return self


class Resource(Section):
    main_key = "periods"

    periods: Annotated[tuple[Annotated[str, one_of(layers.PERIODS, "period")], ...], LISTED] = _key(
        layers.PERIODS[1:],
        "The periods whose totals are saved as pictures and GeoTIFFs. All four are always stored as Zarr.",
    )
    formats: Annotated[tuple[Annotated[str, one_of([*layers.FORMATS, "zarr"], "format")], ...], LISTED] = _key(
        layers.FORMATS, "The kinds of file that are saved for those periods. With `zarr` alone, none is."
    )
    min_coverage: float = _key(
        layers.MIN_COVERAGE,
        "The share of the clear-sky energy that must fall in slots with an estimate. With less, a total is NaN.",
        ge=0,
        le=1,
    )


class Report(Section):
    title: str | None = _key(None, 'The heading of the page. By default it is "Solar resource report".')
    day: Date | None = _key(
        None, "The local date that the time slider shows. By default it is the day whose sky changed most."
    )


_STATION_KEYS: dict[str, Any] = {
    each.name: (Options.__annotations__[each.name] | None, _key(None, each.metadata["help"]))
    for each in fields(Options)
}
_StationOptions: Any = create_model("StationOptions", __base__=Section, **_STATION_KEYS)


class StationFiles(_StationOptions):
    """A path, and the options of `stations.read`."""

    main_key: ClassVar[str] = "path"

    path: Location = _key(..., "A file, a folder or a pattern with the measurements of one or more stations.")


class WeatherSettings(Section):
    main_key = "source"

    source: Location = _key(
        ...,
        "Where the runs are. The name of a model in the catalog streams them from its archive. Anything else is a "
        "folder, an archive, a pattern or an fsspec URL. Write a folder that is called `hrrr` as `./hrrr`.",
    )
    fields: Annotated[tuple[Annotated[str, one_of(weather.NAMES, "field")], ...], LISTED] = _key(
        (),
        "The variables to store. Naming one that the files lack is an error. By default all that they have are stored.",
    )
    horizon: int | None = _key(
        None,
        "The last hour of each run that is read. By default it is 48 for a model of the catalog, and all hours of "
        "another source are read.",
        ge=0,
        le=LONGEST_HORIZON,
    )
    cycles: Annotated[tuple[Annotated[int, Field(ge=0, le=23)], ...], LISTED] = _key(
        (),
        "The hours in UTC at which the wanted runs start. By default they are 0, 6, 12 and 18 for a model of the "
        "catalog, and all runs of another source are read.",
    )
    resampling: Annotated[str, one_of(regrid.METHODS, "resampling")] = _key(
        regrid.METHODS[0], "How the model's values are carried from its grid to the cells."
    )
    prefer: Annotated[str, one_of(PREFERENCES, "preference")] = _key(
        PREFERENCES[0],
        "Which to take where the files hold a variable both for an instant and as a mean over an interval.",
    )
    storage_options: dict[str, Any] = _storage_options("the runs")


class DayAheadSettings(Section):
    main_key = "method"

    method: Location = _key(
        "model",
        "How the weather becomes irradiance. `model` takes the weather model's own GHI, `cloud-scaling` and "
        "`liu-jordan` derive it from the cloud cover, and a blend averages `model` with one of those. A path names a "
        "file from `heliocube train day-ahead`.",
    )
    threshold: float | None = _key(
        None,
        "A blend acts where the weather model's index exceeds this. By default it is a clear-sky index of 0.85 for "
        "`blend-cloud-scaling`, and a clearness index of 0.35 for `blend-liu-jordan`.",
    )
    overcast_share: float = _key(
        0.35, "The share of the clear-sky GHI that cloud scaling leaves under a full cover of cloud."
    )
    quantiles: list[float] | None = _key(
        None,
        "Further levels for which a trained model gives quantiles. The level 0.025 is stored as `ghi_p2_5`. By default "
        "it gives those of 0.1, 0.5 and 0.9 alone.",
    )


class Intraday(Section):
    main_key = "method"

    method: Location = _key(
        "advection",
        "How the latest clouds are forecast. `advection` carries them along their motion, and `persistence` keeps the "
        "clear-sky index as it is. A path names a file from `heliocube train intraday`.",
    )
    hand_over: bool = _key(
        True, "Whether the forecast passes over to the weather model and goes on to six hours, if there is `weather`."
    )
    delay: float | None = _key(
        None,
        "The hours after its start at which a weather run counts as published, and may be used. By default the "
        "catalog gives them for each model.",
        ge=0,
        le=48,
    )


class Settings(Section):
    needs_any_of = "satellite", "weather"

    region: Region = _key(
        ...,
        "The area and its grid, which may have up to a billion cells. In place of the keys, give the name of a box in "
        "the catalog of regions, or else a `shape`.",
    )
    period: Period = _key(..., "The times that the cubes cover, which may span up to 30 years.")
    # Without a satellite, its source is empty.
    satellite: SatelliteSettings = _key(
        SatelliteSettings.model_construct(source=""),
        "The ABI scans from which irradiance is estimated. In place of the keys, give the `source` alone. Without "
        "this section, the pipeline must have `weather`.",
    )
    weather: WeatherSettings | None = _key(
        None,
        "The runs of a weather model, which are stored as `weather.zarr`. In place of the keys, give the `source` "
        "alone. By default no weather is read.",
        exclude=True,
    )
    day_ahead: Annotated[DayAheadSettings | None, SWITCH] = _key(
        None,
        "Forecasts irradiance from each run of `weather`, into `day_ahead.zarr`. In place of the keys, give `true` or "
        "the `method` alone.",
        exclude=True,
    )
    intraday: Annotated[Intraday | None, SWITCH] = _key(
        None,
        "Forecasts the next hours from each new scan, into `forecast.zarr`. In place of the keys, give `true` or the "
        "`method` alone.",
        exclude=True,
    )
    clearsky: ClearSkySettings = _key(
        ClearSkySettings(),
        "The irradiance without clouds, of which every estimate is a multiple. Each input is a number or a file of "
        "values, and one that the model does not take is an error. By default the estimator chooses the model.",
    )
    estimator: Annotated[Estimator, PlainValidator(_estimator), PlainSerializer(lambda chosen: chosen.options)] = Field(
        default_factory=estimators.choose,
        description="The method that turns scans into irradiance. Its other keys depend on the `method`, which may "
        "also be given alone, in place of the keys. By default a new output gets allsky.",
    )
    chunks: Chunks = _key(
        Chunks(),
        "The size of the pieces in which the cubes are stored and computed. Results do not depend on it, except that "
        "a few of SAT-DL's values may differ by one stored step. By default a chunk has about 12 × 256 × 256 values.",
    )
    precision: Precision | None = _key(
        None,
        "The step in W/m² in which irradiance is stored. By default an existing output keeps its own, and a new one "
        "gets 1.",
        exclude=True,
    )
    # Cubes record only whether there is one.
    map: Annotated[Map | None, SWITCH, PlainSerializer(bool, return_type=bool)] = _key(
        Map(),
        "Draws a map after each run. With `true` it is `ghi.png` in the output, which shows the last day's scan with "
        "the highest sun. The keys choose another map.",
    )
    resource: Annotated[Resource | None, SWITCH] = _key(
        None,
        "Sums the irradiance into daily, monthly, annual and whole-period maps after each run, in the output's folder "
        "`resource`. It needs a `period.step` of two hours or less. In place of the keys, give `true` or the `periods` "
        "alone.",
        exclude=True,
    )
    report: Annotated[Report | None, SWITCH] = _key(
        None,
        "Writes `report.html` into the output after each run. It needs a `period.step` of two hours or less. In place "
        "of the keys, give `true`.",
        exclude=True,
    )
    stations: Annotated[tuple[StationFiles, ...], LISTED] = _key(
        (),
        "Ground measurements for the report's validation, and for `heliocube samples --for satdl`. Each entry is a "
        "path, or has a `path` and whatever the files do not say themselves. By default there are none.",
        exclude=True,
    )
    output: Location = _key(..., "The folder, or the fsspec URL, that receives the cubes and the maps.", exclude=True)
    storage_options: dict[str, Any] = _storage_options("the output")
    _held_bands: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _consistent(self) -> "Settings":
        if not self.satellite.source:
            if not self.weather:
                raise InputError(f"`satellite` is missing. Add it or `weather`; {WHERE_KEYS_ARE}.")
            if self.resource or self.report or self.intraday or self.region.crs == NATIVE:
                raise InputError("`resource`, `report`, `intraday` and a native grid need scans. Add `satellite`.")
            if self.map and not self.map.is_usual:
                raise InputError("The keys of `map` need scans. Add `satellite`, or draw it with `heliocube map`.")
        if self.day_ahead and not self.weather:
            raise InputError("`day_ahead` forecasts from a weather model. Add `weather`.")
        if (self.resource or self.report) and self.period.step_seconds > layers.LONGEST_STEP:
            raise InputError("`resource` and `report` sum the slots of each day. Give a `period.step` of 2h or less.")
        if self.map and self.map.day and self.period.step_seconds > layers.LONGEST_STEP:
            raise InputError("The map of a day sums its slots. Give a step of 2h or less.")
        return self

    @property
    def bands(self) -> tuple[str, ...]:
        return tuple(sorted({*self.estimator.bands, *self.satellite.bands, *self._held_bands}))

    def holding(self, bands: Iterable[str]) -> "Settings":
        """For an output that has these bands. It keeps them, even if its estimator comes to need fewer."""
        found = self.model_copy()
        found._held_bands = tuple(bands)
        return found

    @property
    def night_bands(self) -> set[str]:
        """The thermal bands that are stored for their own sake. Those that an estimator needs serve only by day."""
        needed = self.estimator.bands if self.estimator.needs_all_bands else ()
        return {band for band in self.satellite.bands if catalog.band(band).is_thermal and band not in needed}

    @property
    def folder(self) -> Folder:
        return for_writing(Folder(self.output, self.storage_options))
