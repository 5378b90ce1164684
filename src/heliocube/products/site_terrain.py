"""From the series of a cell to that of a site in it, with the site's own horizon and altitude."""

import math
import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from heliocube._util.errors import HeliocubeWarning, InputError
from heliocube.clearsky import horizons, surface
from heliocube.clearsky.carrying import carried
from heliocube.clearsky.site import ClearSky, Site
from heliocube.clearsky.terrain import Horizons
from heliocube.cube.schema import FLUXES, UNSHADED
from heliocube.geometry import Grid, sun
from heliocube.rasters import formats, paths
from heliocube.stations import horizon_files
from heliocube.stations.record import Place, positions

Horizon = str | os.PathLike[str] | None
OPEN = "none"
# A horizon of a place that is further away is not the site's.
_NEAR_KM = 2.0


def elevation_of(settings: Mapping[str, Any]) -> float | str | None:
    """That of a pipeline's settings, or None if it is a raster that is gone."""
    elevation = settings.get("clearsky", {}).get("elevation")
    if isinstance(elevation, str) and not (formats.is_for_gdal(elevation) or paths.on_disk(Path(elevation).absolute())):
        return None
    return elevation


@dataclass(frozen=True)
class SiteTerrain:
    """The `places` with their altitudes. Without `horizons`, each takes the series of its cell as it is."""

    places: list[Place]
    elevation: float | str | None
    horizons: Horizons | None = None
    origin: str = ""

    @classmethod
    def of(cls, places: Sequence[Place], settings: Mapping[str, Any], horizon: Horizon) -> "SiteTerrain":
        """`settings` are those that the cube was made with. `products.point` explains `horizon`."""
        named, elevation = settings.get("clearsky", {}).get("elevation"), elevation_of(settings)
        given = None if horizon is None else os.fspath(horizon)
        if given is None and isinstance(named, str) and settings.get("estimator", {}).get("terrain"):
            if elevation is not None:
                return cls._of_raster(places, named, named)
            message = f"{named} is gone, so the site gets its cell's values. Name its new place as the horizon."
            warnings.warn(message, HeliocubeWarning, 2)
        if given is None:
            return cls(_with_altitudes(places, elevation), elevation)
        if given.strip().lower() == OPEN:
            return cls(_with_altitudes(places, elevation), elevation, Horizons.of(np.zeros((1, 1, len(places)))), OPEN)
        if not (formats.is_for_gdal(given) or formats.is_gridded(given)):
            return cls._of_file(places, elevation, given)
        (latitude, longitude), where = positions(places), f"at {'a' if len(places) > 1 else 'the'} site"
        surface.require_heights(given, latitude, longitude, where, everywhere=True)
        return cls._of_raster(places, elevation, given)

    @classmethod
    def _of_raster(cls, places: Sequence[Place], elevation: float | str | None, path: str) -> "SiteTerrain":
        return cls(_with_altitudes(places, path), elevation, horizons.of_sites(path, *positions(places)), path)

    @classmethod
    def _of_file(cls, places: Sequence[Place], elevation: float | str | None, path: str) -> "SiteTerrain":
        if len(places) > 1:
            raise InputError(
                f"{path} is the horizon of one site, and there are {len(places)}. Give an elevation raster."
            )
        (place,), found = places, horizon_files.read(path)
        if found.place.is_known:
            apart = sun.kilometres_apart(place.vertical, found.place.vertical).item()
            if apart > _NEAR_KM:
                raise InputError(
                    f"{path} is the horizon at {found.place}, {apart:,.0f} km from the site. Give the site's own."
                )
        place = replace(place, altitude=found.place.altitude) if math.isnan(place.altitude) else place
        return cls(_with_altitudes([place], elevation), elevation, Horizons.of(found.at(720)[:, None, None]), path)

    @property
    def attrs(self) -> dict[str, str]:
        return {"horizon": os.path.basename(self.origin)} if self.origin else {}  # noqa: PTH119

    def at_sites(self, values: Mapping[str, np.ndarray], seconds: np.ndarray, grid: Grid) -> dict[str, np.ndarray]:
        """The values of the sites' cells, over (times, sites)."""
        found = {name: each for name, each in values.items() if all(name != own.name for own in UNSHADED.values())}
        if not self.horizons:
            return found
        if not {"ghi", "dni"} <= found.keys():
            raise InputError("A horizon shades the beam, and the cube has no GHI and DNI. Leave the horizon out.")
        found |= {name: values[each.name] for name, each in UNSHADED.items() if each.name in values}
        latitude, longitude = positions(self.places)
        site = Site(latitude, longitude, ClearSky(), np.array([place.altitude for place in self.places]))
        directions = sun.direction(seconds).astype(np.float32)
        position = sun.position(cosine := sun.cosine(directions, site.vertical), site.relative_pressure)
        if set(FLUXES) <= found.keys():
            (rows, columns), (x, y) = grid.cells_at(*site.place), grid.axes()
            cell = site.at_altitude(surface.altitude(*grid.locate(x[columns], y[rows]), self.elevation))
            found = carried(found, seconds, (cell, sun.position(cosine, cell.relative_pressure)), (site, position))
        shaded = self.horizons.shaded(found, directions, position, site, slice(None))
        if "dni_uncertainty" in found:
            shaded["dni_uncertainty"] = found["dni_uncertainty"] * (shaded["dni_clear"] > 0)
        return {name: shaded[name] for name in found}


def _with_altitudes(places: Sequence[Place], elevation: float | str | None) -> list[Place]:
    if not (lacking := [place for place in places if math.isnan(place.altitude)]):
        return list(places)
    latitude, longitude = positions(lacking)
    metres = iter(surface.altitude(latitude, longitude, elevation).tolist())
    return [replace(place, altitude=round(next(metres))) if math.isnan(place.altitude) else place for place in places]
