"""A station's clear periods and its real-time clear-sky DNI: in words, as pictures, and as a table."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from heliocube import clearsky
from heliocube._util import text
from heliocube._util.errors import InputError
from heliocube.calibrate.detection import periods
from heliocube.clearsky.observations import Observations
from heliocube.cube import saving
from heliocube.geometry.slots import DAY, HOUR, stamp, to_datetime64
from heliocube.products import exports, figures
from heliocube.verify.tables import columns

if TYPE_CHECKING:
    import xarray as xr

_COLOURS = {periods.CLEAR: "#2b7bba", periods.PARTLY_CLEAR: figures.CLEAR, periods.CLOUDY: "#7b8794"}
_DAYS_SHOWN = 4


@dataclass(frozen=True)
class Detection:
    record: Observations
    method: str
    is_clear: np.ndarray
    days: np.ndarray
    share: np.ndarray

    @classmethod
    def of(cls, given: "xr.Dataset", method: str) -> "Detection":
        record = Observations.of(given)
        method = periods.choose(record, method)
        is_clear = periods.find(record, method)
        return cls(record, method, is_clear, *periods.clear_shares(record, is_clear, method))

    @property
    def columns(self) -> dict[str, np.ndarray]:
        return {"is_clear": self.is_clear.astype(int)}

    def __str__(self) -> str:
        kinds, share = periods.kinds(self.share), self.is_clear.sum() / max(self.record.is_day.sum(), 1)
        counts = [f"{(kinds == kind).sum():,} {kind}" for kind in _COLOURS]
        if "" in kinds:
            counts.append(f"{(kinds == '').sum():,} with too few values")
        rows = [("Clear", f"{share:.1%} of the daytime, by {self.method}"), ("Days", ", ".join(counts))]
        clear = self.record[self.is_clear]
        for name in (name for name in ("ghi", "dni") if len(clear) and name in clear.values):
            if (known := ~np.isnan(clear.values[name])).any():
                bias = clear.clear()[name][known].sum() / clear.values[name][known].sum() - 1
                rows.append(("Model", f"Ineichen-Perez is {bias:+.1%} off the clear {name.upper()}"))
        return text.labelled(rows)

    def picture(self, is_simulated: bool) -> Any:
        from matplotlib import colors, patches

        record, figure = self.record, figures.new(10, 8)
        panels = figure.subplot_mosaic(
            [["periods"] * _DAYS_SHOWN, ["days"] * _DAYS_SHOWN, list(range(_DAYS_SHOWN))], height_ratios=[3, 1.5, 2.5]
        )
        ahead, step = figures.clock_offset(record.place.longitude), max(record.step, 300)
        days, slots = np.divmod(record.seconds + ahead, DAY)
        image = np.full((int(np.ceil(DAY / step)), int(np.ptp(days)) + 1), np.nan)
        seen = periods.is_measured(record, self.method)
        image[(slots // step).astype(int)[seen], (days - days[0]).astype(int)[seen]] = self.is_clear[seen]
        palette = colors.ListedColormap([figures.NO_DATA, _COLOURS[periods.CLEAR]])
        figures.days_by_hours(panels["periods"], image, days[0], ahead, cmap=palette, vmin=0, vmax=1)
        title = f"{record.place.name}: clear periods (blue) by {self.method}, among the measured daytime (grey)"
        figures.title(panels["periods"], title, is_simulated)

        axes, kinds = panels["days"], periods.kinds(self.share)
        axes.bar(self.days + 0.5, np.nan_to_num(self.share), 1, color=[_COLOURS.get(kind, "none") for kind in kinds])
        axes.set(ylim=(0, 1), ylabel="Clear share", xlim=panels["periods"].get_xlim())
        figures.date_axis(axes)
        figures.title(axes, "Days")
        handles = [patches.Patch(color=colour, label=kind) for kind, colour in _COLOURS.items()]
        axes.legend(
            handles=handles, ncols=3, loc="lower right", bbox_to_anchor=(1, 1), frameon=False, fontsize=9, borderpad=0
        )

        name = periods.DETECTORS[self.method].needs[0]
        ranked = self.days[np.argsort(abs(np.nan_to_num(self.share) - 0.6))]
        clear = np.where(self.is_clear, record.values[name], np.nan)
        for axes, own, hours in _day_panels(panels, record, np.sort(ranked[:_DAYS_SHOWN]), name):
            axes.plot(hours, record[own].clear()[name], "--", color=figures.ESTIMATE, lw=1, label="Ineichen-Perez")
            axes.plot(hours, clear[own], ".", color=_COLOURS[periods.CLEAR], markersize=3, label="clear")
        if panels[0].get_visible():
            figures.legend_below(figure, panels[0], "center", fontsize=9, markerscale=3)
        return figure


def _day_panels(panels: dict[Any, Any], record: Observations, days: np.ndarray, name: str) -> Any:
    """Draws each day's measurement on the panel of its number, and yields its axes, its rows and their hours."""
    days = days[np.isin(days, record.days[record.cosine > 0])]
    for at in range(len(days), _DAYS_SHOWN):
        panels[at].set_visible(False)
    panels[0].set_ylabel(f"{name.upper()} (W m⁻²)")
    for at, day in enumerate(days):
        axes, own = panels[at], (record.days == day) & (record.cosine > -0.05)
        hours = record.solar_seconds[own] % DAY / HOUR
        axes.plot(hours, record.values[name][own], color=figures.INK, linewidth=0.6, label="measured")
        axes.set(xlabel="Solar hour", xticks=range(0, 25, 4), xlim=(hours[0] - 0.1, hours[-1] + 0.1), ylim=(0, 1200))
        figures.title(axes, stamp(day * DAY, "%Y-%m-%d"))
        yield axes, own, hours


@dataclass(frozen=True)
class Tracking:
    """With enough clear days, the tracker is tuned on the first half of the record and tested on the second."""

    record: Observations
    tracker: clearsky.Tracker
    found: "xr.Dataset"
    test: pd.DataFrame | None

    @classmethod
    def of(cls, given: "xr.Dataset") -> "Tracking":
        record, half = Observations.of(given), given.sizes["time"] // 2
        record.require(("dni",), "the tracker")
        try:
            tracker = clearsky.tune_tracker(given.isel(time=slice(half + 1)))
            test = clearsky.degradation_test(given.isel(time=slice(half, None)), tracker)
        except InputError:
            tracker, test = clearsky.Tracker(record.place.latitude, record.place.longitude, record.place.altitude), None
        return cls(record, tracker, replace(tracker).run(given), test)

    @property
    def columns(self) -> dict[str, np.ndarray]:
        return {name: self.found[name].values.round(digits) for name, digits in (("dni_clear", 1), ("turbidity", 3))}

    def __str__(self) -> str:
        keys = "lowest", "highest", "growth", "noise", "largest_rise"
        limits = ", ".join(f"{key} {getattr(self.tracker, key):.3g}" for key in keys)
        trusted = self.found["is_trusted"].values.sum() / max(self.record.is_day.sum(), 1)
        untuned = "the paper's, since the record is too short or coarse to tune"
        origin = untuned if self.test is None else "tuned on the first half"
        rows = {"Tracker": f"{limits} ({origin})", "Trusted": f"{trusted:.1%} of the daytime"}
        if self.test is not None:
            scores = {f"{'':<11}{name}": row for name, row in self.test.iterrows()}
            table = text.score_table("", scores, columns("mae", "rmse"))
            rows["Test"] = f"on the second half, with 70% of its clear DNI hidden, in W/m²:\n{table}"
        return text.labelled(rows.items())

    def picture(self, is_simulated: bool) -> Any:
        record, figure = self.record, figures.new(10, 5.5)
        panels = figure.subplot_mosaic([["all"] * _DAYS_SHOWN, list(range(_DAYS_SHOWN))])
        trusted, turbidity, axes = self.found["is_trusted"].values, self.found["turbidity"].values, panels["all"]
        every = slice(None, None, len(record) // 20_000 + 1)
        dates = record.seconds[every] / DAY
        axes.plot(dates, turbidity[every], color=figures.ESTIMATE, linewidth=0.6, label="tracker")
        axes.plot(dates, record.site.turbidity(dates // 1)[:, 0], color=figures.CLEAR, label="climatology")
        axes.set(ylabel="Linke turbidity")
        figures.date_axis(axes)
        figures.title(axes, f"{record.place.name}: real-time turbidity and clear-sky DNI", is_simulated)
        share = pd.Series(trusted[record.is_day]).groupby(record.days[record.is_day]).mean()
        days = np.sort((share - 0.5).abs().nsmallest(_DAYS_SHOWN).index)
        for axes, own, hours in _day_panels(panels, record, days, "dni"):
            axes.plot(hours, record[own].clear()["dni"], color=figures.CLEAR, label="climatology")
            axes.plot(hours, self.found["dni_clear"].values[own], color=figures.ESTIMATE, lw=1.2, label="tracker")
        if panels[0].get_visible():
            figures.legend_below(figure, panels[0], "center", fontsize=9)
        return figure


def to_csv(results: "list[Detection | Tracking]", is_simulated: bool) -> bytes:
    """`stations.read` reads it back, so its `dni_clear` can be a pipeline's clear sky."""
    record = results[0].record
    place = {"site": record.place.name, "latitude": record.place.latitude, "longitude": record.place.longitude}
    table: dict[str, Any] = {"middle_time": np.datetime_as_string(to_datetime64(record.seconds), "s", "UTC"), **place}
    table["altitude"] = round(float(record.site.altitude[0]))
    for each in results:
        table |= each.columns
    return exports.to_csv(pd.DataFrame(table).assign(source=saving.table_source(is_simulated)), ["site"])
