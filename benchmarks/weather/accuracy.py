"""Day-ahead forecasts against measurements. No NAM forecasts paired with measurements are at hand."""

import numpy as np
import xarray as xr
from harness import Report

from heliocube import clearsky, forecast, stations, verify
from heliocube.forecast.dayahead.physical import METHODS
from heliocube.learn.learners import LEARNERS
from weather import real_runs

_HOURS, _HALF_HOUR = (20, 43), np.timedelta64(30, "m")


def measure(report: Report) -> None:
    report.heading("ECMWF at four SURFRAD stations, trained on 2017 to 2019: RMSE of hourly GHI in 2020, in W/m²")
    rows: dict[str, dict[str, float]] = {}
    gains: dict[str, dict[str, float]] = {}
    for code in real_runs.SURFRAD:
        runs, record = real_runs.ecmwf(code)
        for learner in LEARNERS:
            about = forecast.train_day_ahead(runs, record, learner, hours=_HOURS, test_from="2020-01-01", tries=3).about
            scores = about["scores"]
            for groups in about["breakdown"].values() if learner == "ensemble" else ():
                for group, own in groups.items():
                    gains.setdefault(group.lower().replace(" ", "_"), {})[code] = 1 - own["rmse"] / own["raw_rmse"]
            for row, name in (("raw", "raw model"), ("persistence", "persistence"), (learner, "learned")):
                rows.setdefault(row, {})[code] = scores[name]["rmse"]
    for row in rows.values():
        row["gain"] = float(np.mean([1 - row[code] / rows["raw"][code] for code in real_runs.SURFRAD]))
    report.table("ecmwf_{row}_{column}", rows)
    report.add("rmse_gain_over_raw", rows["ensemble"]["gain"], "the default learner; at least 0.08, the aim is 0.11")

    report.heading("Its gain by lead, hour of the day and season")
    report.table(
        "ecmwf_gain_{row}_{column}", {group: own for group, own in gains.items() if len(own) == len(real_runs.SURFRAD)}
    )

    report.heading("GFS at Medellín, trained on 2021 to 2023: hourly GHI from 2024 on, in W/m²")
    runs, record = real_runs.gfs()
    methods = {name: name for name in METHODS} | {
        f"learned_from_{kind}": forecast.train_day_ahead(runs, record, input=kind, test_from="2024-01-01", tries=3)
        for kind in ("index", "ghi")
    }
    later = runs.sel(reference_time=slice("2024", None))
    table = xr.Dataset({name: _by_time(forecast.day_ahead(later, method)["ghi"]) for name, method in methods.items()})
    table["persistence"] = record["ghi"].assign_coords(time=record["time"] + np.timedelta64(1, "D"))
    table["measured"] = stations.clean(record)["ghi"]
    table = table.where(clearsky.estimate(table)["apparent_zenith"] < 85).dropna("time")
    scores = {
        name: verify.scores(table[name], table["measured"], table["persistence"]) for name in (*methods, "persistence")
    }
    report.table(
        "gfs_{row}_{column}",
        {name: {key: float(own[key]) for key in ("rmse", "mbe", "mae", "skill")} for name, own in scores.items()},
    )
    report.add("gfs_rmse_gain_over_raw", 1 - float(scores["learned_from_index"]["rmse"] / scores["model"]["rmse"]))


def _by_time(ghi: xr.DataArray) -> xr.DataArray:
    place = {name: ghi[name] for name in ("latitude", "longitude", "altitude")}
    return xr.DataArray(ghi.values.ravel(), {"time": ghi["valid_time"].values.ravel() - _HALF_HOUR} | place, "time")
