"""The scores of forecast.zarr at stations, horizon by horizon."""

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from heliocube import verify
from heliocube._util import text
from heliocube._util.errors import InputError
from heliocube.clearsky.models import clear_fields
from heliocube.cube import Cube, saving, weather
from heliocube.cube.intraday import QUANTILES
from heliocube.cube.locating import Location, folder_at
from heliocube.forecast import runs
from heliocube.forecast.sampling.truth import Measured
from heliocube.geometry import sun
from heliocube.geometry.slots import to_datetime64
from heliocube.products import exports, figures, series
from heliocube.products.validation import horizon_plots
from heliocube.stations.record import Place, positions
from heliocube.verify.horizons import COLUMNS

if TYPE_CHECKING:
    import xarray as xr

OVERALL = "Overall"
SIMULATED = "Simulated input: these figures say nothing of real skies."
_OF_QUANTILES = {"pinball": ("Pinball", ".1f"), "coverage_50": ("In 50%", ".0%"), "coverage_80": ("In 80%", ".0%")}
_METHOD = (
    "GHI in W/m² against the centred five-minute mean, with the sun over 5° at the issue time. Skill is over smart "
    "persistence of the station's last five minutes. A ramp is a change by a tenth of the clear sky: RDI is the share "
    "that was forecast, FRI that of false alarms, and RMI 1 less the error over the ramps' size."
)


@dataclass(frozen=True)
class HorizonValidation:
    """`scores` has a row for each station and horizon; `pairs` has the values behind them."""

    scores: pd.DataFrame
    pairs: pd.DataFrame
    notes: list[str]
    is_simulated: bool

    def __str__(self) -> str:
        columns = {key: each for key, each in (COLUMNS | _OF_QUANTILES).items() if key in self.scores}
        overall = self.scores[self.scores["station"] == OVERALL].to_dict("records")
        table = text.score_table("Minutes", {row["minutes"]: row for row in overall}, columns)
        notes = "\n".join([*self.notes, textwrap.fill(_METHOD, 110)])
        return text.paragraphs(SIMULATED if self.is_simulated else "", table, notes)

    def save(self, folder: Location) -> list[str]:
        """Write horizons.csv, horizons.png and distributions.png, and return their names."""
        table = self.scores.round(4).assign(source=saving.table_source(self.is_simulated))
        overall = self.scores[self.scores["station"] == OVERALL]
        files = {
            "horizons.csv": lambda: exports.to_csv(table, ["station"]),
            "horizons.png": lambda: figures.png(horizon_plots.by_horizon(overall, self.is_simulated)),
            "distributions.png": lambda: figures.png(horizon_plots.distributions(self.pairs, self.is_simulated)),
        }
        return saving.save_all(folder_at(folder, None), files)


def validate(cube: Cube, records: list["xr.Dataset"], places: list[Place], max_zenith: float) -> HorizonValidation:
    held, tables, notes = runs.of_cube(cube), [], []
    rows, columns = cube.grid.cells_at(*positions(places))
    cells, issued = rows * cube.grid.shape[1] + columns, np.flatnonzero(held.available["ghi"].all(axis=1))
    run, step = issued.repeat(len(held.steps)), np.tile(np.arange(len(held.steps)), len(issued))
    names = [name for name in ("ghi", "ghi_clear", *QUANTILES) if name in held.available]
    values = {name: held.read(name, run, step, np.maximum(cells, 0)) for name in names}
    times, valid = np.unique(held.references[run] + held.steps[step], return_inverse=True)
    when = {weather.DIMS[0]: to_datetime64(held.references[run]), "minutes": held.steps[step] // 60}
    for at, (record, place) in enumerate(zip(records, places, strict=True)):
        if rows[at] < 0 or not issued.size:
            notes.append(
                series.outside(cube.grid, [place]) if issued.size else f"{cube.folder} has no finished forecast."
            )
            continue
        site = held.locate(cells[at : at + 1])
        measured = Measured(record, site)
        references = held.references[issued]
        cosine, _, clear, _ = clear_fields(references.astype(float), site)
        is_day = sun.elevation(cosine[:, 0]) >= sun.LEAST_TRUSTED_ELEVATION
        latest = np.where(is_day, measured.latest_index(references), np.nan)
        table = pd.DataFrame({"station": place.name, **when} | {name: each[:, at] for name, each in values.items()})
        table["measured"] = measured.centred(times)[valid]
        table["latest_index"], table["latest_clear"] = (each.repeat(len(held.steps)) for each in (latest, clear[:, 0]))
        is_high = 90 - sun.elevation(sun.cosine(sun.direction(times), site.vertical)[valid, 0]) < max_zenith
        if len(table := table[is_high].dropna(subset=["ghi", "measured", "latest_index"])):
            tables.append(table)
        else:
            notes.append(
                f"'{place.name}' has no good daytime value at both the issue time and the target of a forecast."
            )
    if not tables:
        raise InputError(f"{' '.join(notes[:5])} Give stations within the forecasts' region and period.")
    pairs = pd.concat(tables, ignore_index=True)
    if trained := cube.attrs.get("trained"):
        first, last = (np.datetime64(day) for day in trained.split(" to "))
        if pairs[weather.DIMS[0]].between(first, last + 1).any():
            notes.append(f"The forecaster was trained on {trained}, so scores on those days flatter it.")
    return HorizonValidation(pd.concat(_scores(pairs), ignore_index=True), pairs, notes, held.is_simulated)


def _scores(pairs: pd.DataFrame) -> Iterator[pd.DataFrame]:
    for station, table in [*pairs.groupby("station", sort=False), (OVERALL, pairs)]:
        # A row for each horizon, so that all are scored at once.
        number = table.groupby("minutes").cumcount().rename("pair")
        own = table.set_index(["minutes", number]).select_dtypes("number").to_xarray()
        found = verify.horizon_scores(
            own["ghi"], own["measured"], own["ghi_clear"], own["latest_index"], own["latest_clear"], "pair"
        )[list(COLUMNS)].astype(float)
        if QUANTILES.keys() <= own.keys():
            losses = [verify.pinball(own[name], own["measured"], level, "pair") for name, level in QUANTILES.items()]
            found["pinball"] = sum(losses) / len(losses)
            for share, (lower, upper) in {50: ("ghi_p25", "ghi_p75"), 80: ("ghi_p10", "ghi_p90")}.items():
                found[f"coverage_{share}"] = verify.coverage(own[lower], own[upper], own["measured"], "pair")
        yield found.expand_dims(station=[station]).to_dataframe(["station", "minutes"]).reset_index()
