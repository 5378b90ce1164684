"""What a run tells its user, before and after."""

import shutil
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from heliocube._util.errors import BadFileError, InputError
from heliocube._util.text import counted, labelled
from heliocube.cube import Folder
from heliocube.geometry import Grid
from heliocube.geometry.slots import Slots

_MOST_NAMED = 50


def size_in_words(count: float) -> str:
    for unit in ("kB", "MB", "GB", "TB"):
        count /= 1000
        if count < 999.5 or unit == "TB":
            break
    return f"{count:.3g} {unit}" if count < 999.5 else f"{count:,.0f} {unit}"


def free_bytes(output: Folder) -> int | None:
    if not output.is_local:
        return None
    existing = next(path for path in (Path(output.location), *Path(output.location).parents) if path.exists())
    return shutil.disk_usage(existing).free


def table(rows: Mapping[str, object], notes: Iterable[str] = (), skipped: Iterable[str] = ()) -> str:
    """A line for each row that is not None, for each skipped file and for each note."""
    lines = [(label, str(value)) for label, value in rows.items() if value is not None]
    return labelled([*lines, *(("Skipped", each) for each in skipped), *(("Note", each) for each in notes)], 10)


@dataclass(frozen=True)
class Plan:
    """The size of the work that a run has left. Printing it gives the table of `heliocube run --dry-run`.

    Attributes
    ----------
    output
        The output folder.
    grid
        The grid of the cubes, with its `crs`, `resolution`, `bounds` and `shape`.
    period
        The time axis, with its `start`, `end` and `step` in seconds.
    slots_filled
        How many slots have their scans already.
    files
        How many files are left to read.
    files_estimated
        Whether that number assumes that a bucket has every file, since the bucket was not listed.
    bytes_needed
        About how much more the cubes will take on the disk.
    bytes_free
        What is free on the disk of the output, or None if the output is a URL.
    weather
        The runs, steps and variables of the weather in words, or None if the pipeline has no weather.
    bands
        The bands that the estimator will use, such as `("C01", "C03")`.
    download
        About how many bytes each band takes from NOAA's bucket. It is empty for other sources.
    notes
        Sentences about anything that may spoil the result.
    """

    output: str
    grid: Grid
    period: Slots
    slots_filled: int
    files: int
    files_estimated: bool
    bytes_needed: int
    bytes_free: int | None
    weather: str | None = None
    bands: tuple[str, ...] = ()
    download: Mapping[str, int] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    def shape(self) -> tuple[int, int]:
        """The rows and the columns of the grid."""
        return self.grid.shape

    @property
    def slots(self) -> int:
        """The number of slots in the period."""
        return len(self.period)

    @property
    def fits(self) -> bool:
        """Whether the disk has room for the cubes. If not, a run is refused."""
        return self.bytes_free is None or self.bytes_needed <= self.bytes_free

    def __str__(self) -> str:
        files = (
            f"about {self.files:,} to read, if the bucket has them all"
            if self.files_estimated
            else f"{self.files:,} to read"
        )
        disk = f"about {size_in_words(self.bytes_needed)}"
        if self.bytes_free is not None:
            disk += f" of {size_in_words(self.bytes_free)} free" + (
                "" if self.fits else ": too large, a run is refused"
            )
        filled = f"; {self.slots_filled:,} slots have their scans already" if self.slots_filled else ""
        period = f"{self.period}: {counted(self.slots, 'slot')}"
        rows: dict[str, object] = {"Output": self.output, "Grid": self.grid, "Period": period, "Files": files + filled}
        each = ", ".join(f"{band} {size_in_words(count)}" for band, count in self.download.items())
        download = f"about {size_in_words(sum(self.download.values()))} of scans: {each}" if each else None
        rows |= {"Bands": ", ".join(self.bands) or None, "Download": download, "Weather": self.weather, "Disk": disk}
        return table(rows, self.notes)


def require_space(plan: Plan) -> None:
    if not plan.fits:
        raise InputError(
            f"{plan.shape[0]:,} × {plan.shape[1]:,} cells over {plan.slots:,} slots need about "
            f"{size_in_words(plan.bytes_needed)}, and {size_in_words(plan.bytes_free or 0)} are free on the disk of "
            f"{plan.output}. Choose a coarser resolution or step, a smaller region or period, or another output."
        )


@dataclass
class Summary:
    """What a run did, and what its output now holds. Printing it gives the table of `heliocube run`.

    Attributes
    ----------
    output
        The output folder.
    grid
        The grid of the cubes, with its `crs`, `resolution`, `bounds` and `shape`.
    period
        The time axis, with its `start`, `end` and `step` in seconds.
    simulated
        Whether the scans are simulated.
    used
        How many slots of the whole period have a scan.
    missing
        How many have none, although the sun is up.
    rejected
        How many have only files that could not be used.
    outside
        How many have only scans that do not show the region.
    night
        How many are dark in the whole region.
    files_read
        How many files this run read.
    slots_computed
        How many slots of irradiance this run computed.
    seconds
        How long this run took.
    rejected_files
        An error for each file that was skipped, with its `path`, `cause` and `remedy`.
    notes
        Sentences about anything that may spoil the result.
    has_scans
        Whether the pipeline has a `satellite`.
    steps_computed
        How many steps of weather and of day-ahead forecasts this run computed.
    days_computed
        For how many days this run derived the clear sky's inputs from the weather.
    forecasts_issued
        How many intra-day forecasts this run issued.
    forecast
        What `forecast.zarr` gained, in words. This and the following are None if there is no such thing.
    weather
        What `weather.zarr` holds, in words.
    atmosphere
        What `atmosphere.zarr` holds, in words.
    day_ahead
        What `day_ahead.zarr` holds, in words.
    map
        The path of the map.
    resource
        Which resource maps were saved, in words.
    report
        The path of the report.
    estimator
        The estimator and the bands that it used.
    corrections
        The geometric corrections that were made, in words. It is empty if there were none.
    collection
        The path of the STAC collection.
    """

    output: str
    grid: Grid
    period: Slots
    simulated: bool
    used: int = 0
    missing: int = 0
    rejected: int = 0
    outside: int = 0
    night: int = 0
    files_read: int = 0
    slots_computed: int = 0
    seconds: float = 0.0
    rejected_files: list[BadFileError] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    has_scans: bool = True
    steps_computed: int = 0
    days_computed: int = 0
    forecasts_issued: int = 0
    forecast: str | None = None
    weather: str | None = None
    atmosphere: str | None = None
    day_ahead: str | None = None
    map: str | None = None
    resource: str | None = None
    report: str | None = None
    estimator: str | None = None
    corrections: str = ""
    collection: str | None = None

    @property
    def did_work(self) -> bool:
        """Whether this run read or computed anything. If not, the cubes were up to date."""
        return bool(
            self.files_read or self.slots_computed or self.steps_computed or self.days_computed or self.forecasts_issued
        )

    def __str__(self) -> str:
        scans = f"{self.used:,} used, {self.missing:,} missing, {self.rejected:,} rejected"
        if self.outside:
            scans += f", {self.outside:,} outside the region"
        computed = [counted(self.slots_computed, "slot")] if self.has_scans else []
        if self.weather:
            computed.append(f"{self.steps_computed:,} steps")
        work = f"{counted(self.files_read, 'file')} read, {' and '.join(computed)} computed, in {self.seconds:.1f} s"
        rows = {
            "Output": f"{self.output} (from simulated scans)" if self.simulated else self.output,
            "Grid": self.grid,
            "Period": f"{self.period}: {counted(len(self.period), 'slot')}",
            "Scans": f"{scans}; {counted(self.night, 'slot')} of night" if self.has_scans else None,
            "Estimator": self.estimator,
            "Corrected": self.corrections or None,
            "Weather": self.weather,
            "Clear sky": self.atmosphere,
            "Day-ahead": self.day_ahead,
            "Forecast": self.forecast,
            "This run": work if self.did_work else "nothing to do; the cubes are up to date",
        }
        products = {"Map": self.map, "Resource": self.resource, "Report": self.report, "STAC": self.collection}
        skipped = [str(error) for error in self.rejected_files[:_MOST_NAMED]]
        if (unnamed := len(self.rejected_files) - _MOST_NAMED) > 0:
            skipped.append(f"{unnamed:,} more files; `status` in the cubes marks their slots")
        return table(rows | products, self.notes, skipped)
