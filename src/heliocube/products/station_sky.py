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
from heliocube.geometry.slots import DAY, HOUR, SECONDS_PER_DEGREE, stamp, to_datetime64
from heliocube.products import exports, figures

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
        counts = [
            f"{(kinds == kind).sum():,} {kind or 'with too few values'}"
            for kind in (*_COLOURS, "")
            if kind or "" in kinds
        ]
        lines = [f"{'Clear':<11}{share:.1%} of the daytime, by {self.method}", f"{'Days':<11}{', '.join(counts)}"]
        clear = self.record[self.is_clear]
        for name in (name for name in ("ghi", "dni") if len(clear) and name in clear.values):
            if (known := ~np.isnan(clear.values[name])).any():
                bias = clear.clear()[name][known].sum() / clear.values[name][known].sum() - 1
                lines.append(f"{'Model':<11}the default clear sky is {bias:+.1%} off the clear {name.upper()}")
        return "\n".join(lines)

    def picture(self) -> Any:
        from matplotlib import colors, patches

        record, figure = self.record, figures.new(10, 8)
        panels = figure.subplot_mosaic(
            [["periods"] * _DAYS_SHOWN, ["days"] * _DAYS_SHOWN, list(range(_DAYS_SHOWN))], height_ratios=[3, 1.5, 2.5]
        )
        ahead, step = round(record.place.longitude * SECONDS_PER_DEGREE / HOUR) * HOUR, max(record.step, 300)
        days, slots = np.divmod(record.seconds + ahead, DAY)
        image = np.full((int(np.ceil(DAY / step)), int(np.ptp(days)) + 1), np.nan)
        seen = periods.is_measured(record, self.method)
        image[(slots // step).astype(int)[seen], (days - days[0]).astype(int)[seen]] = self.is_clear[seen]
        palette = colors.ListedColormap([figures.NO_DATA, _COLOURS[periods.CLEAR]])
        figures.days_by_hours(panels["periods"], image, days[0], ahead, cmap=palette, vmin=0, vmax=1)
        figures.title(
            panels["periods"],
            f"{record.place.name}: clear periods (blue) by {self.method}, among the measured daytime (grey)",
        )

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
        for at, axes, own, hours in _day_panels(
            [panels[at] for at in range(_DAYS_SHOWN)], record, np.sort(ranked[:_DAYS_SHOWN]), name
        ):
            axes.plot(
                hours,
                record[own].clear()[name],
                color=figures.ESTIMATE,
                linewidth=1,
                linestyle="--",
                label="default model",
            )
            axes.plot(
                hours,
                np.where(self.is_clear, record.values[name], np.nan)[own],
                ".",
                color=_COLOURS[periods.CLEAR],
                markersize=3,
                label="clear",
            )
            if not at:
                figure.legend(
                    *axes.get_legend_handles_labels(),
                    loc="outside lower center",
                    ncols=3,
                    frameon=False,
                    fontsize=9,
                    markerscale=3,
                )
        return figure


def _day_panels(panels: list[Any], record: Observations, days: np.ndarray, name: str) -> Any:
    """Draws the measurement of each day, and yields its number, its axes, its rows and their hours."""
    days = days[np.isin(days, record.days[record.cosine > 0])]
    for axes in panels[len(days) :]:
        axes.set_visible(False)
    for at, (axes, day) in enumerate(zip(panels, days, strict=False)):
        own = (record.days == day) & (record.cosine > -0.05)
        hours = record.solar_seconds[own] % DAY / HOUR
        axes.plot(hours, record.values[name][own], color=figures.INK, linewidth=0.6, label="measured")
        axes.set(
            xlabel="Solar hour",
            xticks=range(0, 25, 4),
            xlim=(hours[0] - 0.1, hours[-1] + 0.1),
            ylabel="" if at else f"{name.upper()} (W m⁻²)",
            ylim=(0, 1200),
        )
        figures.title(axes, stamp(day * DAY, "%Y-%m-%d"))
        yield at, axes, own, hours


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
        return {
            "dni_clear": self.found["dni_clear"].values.round(1),
            "turbidity": self.found["turbidity"].values.round(3),
        }

    def __str__(self) -> str:
        limits = ", ".join(
            f"{key} {getattr(self.tracker, key):.3g}"
            for key in ("lowest", "highest", "growth", "noise", "largest_rise")
        )
        trusted = self.found["is_trusted"].values.sum() / max(self.record.is_day.sum(), 1)
        origin = (
            "the paper's, since the record is too short or coarse to tune"
            if self.test is None
            else "tuned on the first half"
        )
        lines = [f"{'Tracker':<11}{limits} ({origin})", f"{'Trusted':<11}{trusted:.1%} of the daytime"]
        if self.test is not None:
            rows = [
                [f"{'':<11}{name}", f"{row['mae']:.1f}", f"{row['rmse']:.1f}"] for name, row in self.test.iterrows()
            ]
            lines += [
                f"{'Test':<11}on the second half, with 70% of its clear DNI hidden, in W/m²:",
                text.table([["", "MAE", "RMSE"], *rows]),
            ]
        return "\n".join(lines)

    def picture(self) -> Any:
        record, figure = self.record, figures.new(10, 5.5)
        panels = figure.subplot_mosaic([["all"] * _DAYS_SHOWN, list(range(_DAYS_SHOWN))])
        trusted, turbidity, axes = self.found["is_trusted"].values, self.found["turbidity"].values, panels["all"]
        every = slice(None, None, len(record) // 20_000 + 1)
        axes.plot(record.seconds[every] / DAY, turbidity[every], color=figures.ESTIMATE, linewidth=0.6, label="tracker")
        axes.plot(
            record.seconds[every] / DAY,
            record.site.turbidity(record.seconds[every] // DAY)[:, 0],
            color=figures.CLEAR,
            label="climatology",
        )
        axes.set(ylabel="Linke turbidity")
        figures.date_axis(axes)
        figures.title(axes, f"{record.place.name}: real-time turbidity and clear-sky DNI")
        share = pd.Series(trusted[record.is_day]).groupby(record.days[record.is_day]).mean()
        days = np.sort((share - 0.5).abs().nsmallest(_DAYS_SHOWN).index)
        for at, axes, own, hours in _day_panels([panels[at] for at in range(_DAYS_SHOWN)], record, days, "dni"):
            axes.plot(hours, record[own].clear()["dni"], color=figures.CLEAR, label="climatology")
            axes.plot(
                hours, self.found["dni_clear"].values[own], color=figures.ESTIMATE, linewidth=1.2, label="tracker"
            )
            if not at:
                figure.legend(
                    *axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False, fontsize=9
                )
        return figure


def to_csv(findings: "list[Detection | Tracking]", is_simulated: bool) -> bytes:
    """`stations.read` reads it back, so its `dni_clear` can be a pipeline's clear sky."""
    record = findings[0].record
    place = {"site": record.place.name, "latitude": record.place.latitude, "longitude": record.place.longitude}
    columns: dict[str, Any] = {"middle_time": np.datetime_as_string(to_datetime64(record.seconds), "s", "UTC"), **place}
    columns["altitude"] = round(float(record.site.altitude[0]))
    for each in findings:
        columns |= each.columns
    return exports.to_csv(pd.DataFrame(columns).assign(source=saving.table_source(is_simulated)), ["site"])
