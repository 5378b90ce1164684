"""Which of NOAA's satellites, and which of its sectors, shows a region best."""

from dataclasses import dataclass

import numpy as np

from heliocube._util.errors import InputError
from heliocube.abi import sectors, sources
from heliocube.geometry import Grid, Satellite, resample, sun
from heliocube.geometry.slots import stamp
from heliocube.pipeline.grids import verticals_in_shape

# GOES-16 sent scans for ten months before it became GOES-East.
_EAST, _WEST, _EARLY = "goes-east", "goes-west", "goes-16"
_SAMPLES = 65
# The satellite's elevation in degrees. At the first a pixel is about six times as long as it is under the
# satellite, and at the second about three times.
_USELESS, _POOR = 10, 20
_NOTABLE_SHARE = 0.05


@dataclass(frozen=True)
class Viewpoint:
    """A source of the catalog at one time. `elevations` are the satellite's over `verticals`, and 0 where unseen."""

    source: str
    platform: str
    satellite: Satellite
    verticals: np.ndarray
    elevations: np.ndarray

    @property
    def sector(self) -> str:
        """CONUS comes oftener and in smaller files, and is taken where it leaves nothing out."""
        conus, disk = (
            resample.share_inside(sector(self.satellite), self.verticals)
            for sector in (sectors.conus, sectors.full_disk)
        )
        return "conus" if conus >= disk else "full-disk"

    @property
    def notes(self) -> list[str]:
        if (share := (self.elevations < _POOR).mean()) < _NOTABLE_SHARE:
            return []
        return [
            f"Over about {share:.0%} of the region, {self.source} stands less than {_POOR}° above the horizon. "
            "Values there are poor, and beyond its horizon there are none."
        ]


def first_scan() -> float:
    """When the archive begins, in seconds since 1970."""
    return sources.services(_EARLY)[0][0]


def choose(grid: Grid, seconds: float, source: str | None = None) -> Viewpoint:
    """The satellite in service that stands highest over the grid's cells on average, or else the one that is named."""
    verticals = verticals_in_shape(grid, _SAMPLES**2) if grid.mask else grid.sample_verticals(_SAMPLES)
    east = _EAST if seconds >= sources.services(_EAST)[0][0] else _EARLY
    names = [source] if source else [east, _WEST]
    views = [_view(name, seconds, verticals) for name in names]
    useful = [view for view in views if view.elevations.max(initial=0) >= _USELESS]
    if serving := [view for view in useful if seconds >= sources.services(view.source)[0][0]]:
        return max(serving, key=lambda view: view.elevations.mean())
    if useful:
        name = useful[0].source
        since = stamp(sources.services(name)[0][0], "%Y-%m-%d")
        cause = f"{name} begins on {since}" if source else f"Only {name} sees the region, and it begins on {since}"
        raise InputError(f"{cause}. Choose a later date.")
    stations = " and ".join(f"{view.source} stands at {-view.satellite.longitude:g}°W" for view in views)
    raise InputError(
        f"No satellite sees the region {[round(edge, 2) for edge in grid.bounds]}: {stations}. GOES shows the "
        "Americas and the seas around them. Bounds are west, south, east, north, and western longitudes are negative."
    )


def _view(source: str, seconds: float, verticals: np.ndarray) -> Viewpoint:
    spans = sources.services(source)
    entry = next(entry for _, until, entry in spans if seconds < until)
    satellite = Satellite(float(entry["longitude"]))
    elevations = np.nan_to_num(sun.elevation((satellite.direction(verticals) * verticals).sum(axis=0)))
    return Viewpoint(source, entry["platform"], satellite, verticals, elevations)
