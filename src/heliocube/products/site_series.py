"""One site's series as a plain table. Exporting it then needs no xarray, which takes longer to load than a month."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from heliocube.clearsky import decomposition
from heliocube.clearsky.models import clear_fields
from heliocube.clearsky.plane import Plane, plane_of_array
from heliocube.clearsky.site import Site
from heliocube.cube import quantiles, schema, weather
from heliocube.geometry import sun
from heliocube.geometry.longitudes import meridian_hours
from heliocube.geometry.slots import parse_time, to_seconds
from heliocube.stations.averaging import timing
from heliocube.stations.record import UNITS, Place, place_of

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class SiteSeries:
    place: Place
    table: pd.DataFrame
    interval: np.ndarray
    attrs: dict[str, Any]

    @classmethod
    def of(cls, series: "xr.Dataset | SiteSeries") -> "SiteSeries":
        if isinstance(series, SiteSeries):
            return series
        table = series.reset_coords(drop=True).to_dataframe()
        return cls(place_of(series), table, timing(series)[1], dict(series.attrs))

    @property
    def seconds(self) -> np.ndarray:
        return to_seconds(self.table.index)

    @property
    def issued(self) -> float | None:
        """In seconds, if the series is one forecast."""
        return parse_time(self.attrs["issued"]).timestamp() if "issued" in self.attrs else None

    @property
    def meridian_offset(self) -> int:
        """Hours by which the time of the nearest standard meridian is ahead of UTC."""
        return meridian_hours(self.place.longitude)

    def to_dataset(self) -> "xr.Dataset":
        from heliocube._util.xarray import xr

        attrs = {name: each.attrs for name, each in weather.VARIABLES.items()}
        attrs |= {name: {"units": unit} for name, unit in UNITS.items()} | {
            each.name: each.attrs for each in (schema.IRRADIANCE[0], *schema.UNCERTAINTIES)
        }
        attrs |= {name: each.attrs for name, each in quantiles.variables_among(self.table).items()}
        variables = {name: ("time", self.table[name].to_numpy(copy=True), attrs.get(name)) for name in self.table}
        coords = {"time": self.table.index.to_numpy(), "interval": ("time", self.interval)} | self.place.coords
        return xr.Dataset(variables, coords, self.attrs | {"name": self.place.name})

    def with_plane(self, plane: Plane) -> "SiteSeries":
        found = plane_of_array(self.to_dataset(), **vars(plane))
        return replace(self, table=self.table.assign(**{str(name): each.values for name, each in found.items()}))

    def clear_sky(self, seconds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Ineichen-Perez's GHI and DNI at the site."""
        *_, ghi, dni = clear_fields(seconds, Site.at(self.place))
        return ghi[:, 0], dni[:, 0]

    def closed(self, ghi: np.ndarray, dni: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """DNI and DHI that add up to this GHI at the series' times."""
        site = Site.at(self.place)
        cosine = sun.cosine(sun.direction(self.seconds), site.vertical)
        apparent = sun.position(cosine, site.relative_pressure).cos_apparent_zenith[:, 0]
        return decomposition.close(ghi.astype(float), dni.astype(float), apparent)
