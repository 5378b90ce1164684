"""Site adaptation: a long series corrected by a short measured record."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from heliocube import stations, verify
from heliocube._util.errors import InputError, pick
from heliocube._util.text import if_simulated
from heliocube.cube import Cube, quantiles
from heliocube.products.series import extract
from heliocube.products.site_series import SiteSeries
from heliocube.products.validation import pairs
from heliocube.stations.record import is_simulated, place_of
from heliocube.verify import adaptation

if TYPE_CHECKING:
    import xarray as xr

_FEWEST_DAYS = 7


@dataclass(frozen=True)
class Adaptation:
    """The result of `adapt`. Printing it gives the table of the gain.

    Attributes
    ----------
    series : xarray.Dataset
        The corrected series over `time`.
    gain : pandas.DataFrame
        The errors of each month before and after a correction that was fitted on the other months.
    method : str
        "linear" or "quantile".
    station : str
        The name of the station on which the correction was fitted.
    """

    series: "xr.Dataset"
    gain: pd.DataFrame
    method: str
    station: str

    def __str__(self) -> str:
        heading = if_simulated(f"Adapted to {self.station} by the {self.method} method", is_simulated(self.series))
        if self.gain.empty:
            return f"{heading}. The gain is not known: that takes measurements in two months or more."
        lines = [f"{heading}. Each month as corrected by a fit on the others, in % of the measured mean:"]
        lines.append(f"{'':<14}{'Values':>8}{'nRMSE before':>14}{'after':>8}{'nMBE before':>14}{'after':>8}")
        for row in self.gain.itertuples():
            errors = f"{row.nrmse_before:>14.1%}{row.nrmse_after:>8.1%}{row.nmbe_before:>+14.1%}{row.nmbe_after:>+8.1%}"
            lines.append(f"{row.variable.upper()} {row.month:<10}{row.count:>8,}{errors.replace('%', ' ')}".rstrip())
        whole = self.gain[self.gain["month"] == "all"]
        for name in whole["variable"][whole["nrmse_after"] >= whole["nrmse_before"]]:
            lines.append(f"{name.upper()} is no better on the months left out. Prefer the series as it was.")
        return "\n".join(lines)


def adapt(
    series: "xr.Dataset", record: "xr.Dataset", method: str = "linear", *, to: "xr.Dataset | None" = None
) -> Adaptation:
    """Correct a site's long series by a station's shorter record (site adaptation).

    A correction is fitted where the record overlaps the series, and is applied to the whole series. GHI and DNI are
    fitted separately. Without seven days of measured DNI, DNI changes in the same ratio as GHI. DHI is what remains
    of GHI. The quantiles of a forecast move by as much as its GHI.

    Parameters
    ----------
    series : xarray.Dataset
        The estimate at the station's position over `time` (UTC), as `point` returns it. It needs `ghi` in W/m². If
        it has no `ghi_clear` and `dni_clear`, the default clear sky is added.
    record : xarray.Dataset
        The station's measurements as `stations.read` returns them, hourly or finer. Values that fail quality control
        are left out.
    method : {"linear", "quantile"}, default "linear"
        "linear" fits a weighted sum of the estimate and the clear sky by least squares. "quantile" gives the
        clear-sky index the measured distribution, at the price of a higher RMSE.
    to : xarray.Dataset, optional
        Another series to correct by the same fit, such as that of a site nearby. By default `series` is corrected.

    Returns
    -------
    Adaptation
        Its `series` is the corrected Dataset, with irradiance in W/m². Its `gain` is a DataFrame with a row for each
        `variable` and `month`, and for the month "all". That has the `count` of values, and `nrmse_before`,
        `nrmse_after`, `nmbe_before` and `nmbe_after` as fractions, where each month is corrected by a fit on the
        others. It is empty if the overlap lies within one calendar month. Printing the result shows the gain.

    Raises
    ------
    HeliocubeError
        If the record and the series share hourly or finer GHI on fewer than seven days.

    References
    ----------
    Polo et al. (2016). Preliminary survey on site-adaptation techniques for satellite-derived and reanalysis solar
    radiation datasets. Solar Energy 132, 25–37.

    Examples
    --------
    >>> from heliocube import products, stations
    >>> series = products.point("demo/output", 37.51, -122.45)
    >>> adapted = products.adapt(series, stations.read("demo/stations/coast.csv"))
    >>> adapted.station, adapted.series.attrs["adapted"]
    ('Simulated coast', 'linear')
    """
    fit, name = pick(adaptation.METHODS, method, "method"), record.attrs.get("name", "the station")
    series = pairs.with_clear_sky(series)
    scales = pairs.of(series, stations.clean(record), daily=False)
    series = series if to is None else pairs.with_clear_sky(to)
    table = next(iter(scales.values()), pd.DataFrame())
    corrected, rows = {}, []
    for variable in ("ghi", "dni"):
        columns = [variable, f"{variable}_clear", f"{variable}_measured"]
        known = table.reindex(columns=columns).dropna()
        known = known[known[columns[1]] > 0]
        if known.empty or known.index.normalize().nunique() < _FEWEST_DAYS:
            continue
        estimate, clear, measured = known.to_numpy(float).T
        corrected[variable] = fit(estimate, clear, measured)(*(series[column].values for column in columns[:2]))
        months = known.index.strftime("%Y-%m").to_numpy(str)
        if len(kinds := np.unique(months)) > 1:
            after = adaptation.left_out(fit, estimate, clear, measured, months)
            for month in [*kinds, "all"]:
                own = (months == month) | (month == "all")
                rows.append({"variable": variable, "month": month} | _gain(estimate[own], after[own], measured[own]))
    if "ghi" not in corrected:
        raise InputError(
            f"{name} has hourly or finer GHI on fewer than {_FEWEST_DAYS} days of the series. Give a longer record."
        )
    if "dni" in series:
        ratio = corrected["ghi"] / np.maximum(series["ghi"].values, 0.1)
        beam = corrected.get("dni", series["dni"].values * ratio)
        corrected["dni"], corrected["dhi"] = SiteSeries.of(series).closed(corrected["ghi"], beam)
    for quantile in quantiles.among(series):
        corrected[quantile] = np.maximum(series[quantile].values + corrected["ghi"] - series["ghi"].values, 0)
    changed = {key: ("time", values.astype(np.float32), {"units": "W m-2"}) for key, values in corrected.items()}
    return Adaptation(series.assign(changed).assign_attrs(adapted=method), pd.DataFrame(rows), method, name)


def adapt_sites(cube: Cube, sites: list[SiteSeries], record: "xr.Dataset", method: str) -> tuple[list[SiteSeries], str]:
    """Each site's series as corrected by the fit at one station, and the gain in words."""
    at_station = extract(cube, [place_of(record)])[0].to_dataset()
    adapted = [adapt(at_station, record, method, to=site.to_dataset()) for site in sites]
    return [SiteSeries.of(each.series) for each in adapted], f"{adapted[0]}\n{record.attrs['notes']}".rstrip()


def _gain(before: np.ndarray, after: np.ndarray, measured: np.ndarray) -> dict[str, float]:
    found = {"before": verify.scores(before, measured), "after": verify.scores(after, measured)}
    errors = {f"{name}_{when}": float(found[when][name]) for name in ("nrmse", "nmbe") for when in found}
    return {"count": len(measured)} | errors
