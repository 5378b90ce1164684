"""About how much a plan's scans take to download, and their cubes to store."""

import math
from dataclasses import replace

import numpy as np

from heliocube._util import catalog
from heliocube.cube import schema
from heliocube.geometry import Grid, Satellite
from heliocube.geometry.geostationary import RADIANS_PER_KM
from heliocube.geometry.slots import DAY
from heliocube.pipeline import scan_files
from heliocube.pipeline.grids import nominal_longitude
from heliocube.pipeline.scan_plan import ScanPlan
from heliocube.pipeline.settings import Settings
from heliocube.pipeline.summary import Plan, free_bytes

# Stored bytes for each cell and slot, measured on real daytime scans.
_BYTES_PER_BAND, _BYTES_PER_SCAN, _BYTES_PER_VARIABLE, _BYTES_BY_DAY, _BYTES_BY_NIGHT = 1.9, 7.0, 1.1, 1.5, 0.06
_SHARE_OF_BYTES = {schema.FINE_STEP: 1.0, schema.USUAL_STEP: 0.66}
# Measured on real daytime files: a pixel, what a header takes, and the side of a tile, which is fetched whole.
_BYTES_PER_PIXEL, _BYTES_PER_THERMAL_PIXEL, _HEADER_BYTES, _TILE_PIXELS = 1.05, 1.3, 150_000, 250
_SECTOR_KM = {"C": (5000, 3000), "F": (10_848, 10_848), "M": (1000, 1000)}


def work_left(plan: ScanPlan) -> Plan:
    lit, filled, download = plan.lit, plan.filled, {}
    if plan.is_guess:
        night_bands = plan.settings.night_bands
        counts = {band: int((~filled & (lit | (band in night_bands))).sum()) for band in plan.settings.bands}
        download = {band: count * _download_bytes(plan.settings, plan.grid, band) for band, count in counts.items()}
        images, has_scan = sum(counts.values()), lit
        files = max(counts.values()) if plan.settings.satellite.product == "MCMIP" else images
    else:
        best = [(slot, files[0]) for (slot, _), files in plan.candidates.items()]
        new = [scan.path for slot, scan in best if not filled[slot] and not scan.defect]
        images, files = len(new), len(set(new))
        has_scan = np.isin(np.arange(len(lit)), [slot for slot, _ in best])
    to_do = ~filled & (np.arange(len(lit)) >= plan.history)
    per_scan = _BYTES_PER_SCAN + _BYTES_PER_VARIABLE * (len(plan.estimator.variables) - len(schema.IRRADIANCE))
    per_slot = np.where(lit, _BYTES_BY_DAY + np.where(has_scan, per_scan, 0), _BYTES_BY_NIGHT)
    per_cell = images * _BYTES_PER_BAND + per_slot[to_do].sum() * _SHARE_OF_BYTES[plan.precision]
    if history := plan.estimator.history:
        # The lower bound is as large as a band: for each day of a moving range, or for one day a month.
        days_served = 1 if history.days else np.clip((plan.period.end - plan.period.start) / DAY, 1, 30)
        ranked = 1 + len(plan.estimator.further_history)
        per_cell += ranked * has_scan[to_do].sum() * _BYTES_PER_BAND / days_served
    tiles = plan.near_region(list(plan.grid.whole.split((plan.chunks["y"], plan.chunks["x"]))))
    disk = int(sum(math.prod(tile.shape) for tile in tiles) * per_cell), free_bytes(plan.output)
    size = Plan(str(plan.output), plan.masked_grid, plan.period, int(filled.sum()), files, plan.is_guess, *disk)
    return replace(size, bands=tuple(plan.estimator.bands), download=download)


def _download_bytes(settings: Settings, grid: Grid, band: str) -> int:
    """About how much of one of a bucket's files is fetched: the tiles under the region."""
    about, sector = catalog.band(band), scan_files.bucket_sector(settings)[0]
    pixel_km = 2 if settings.satellite.product == "MCMIP" else about.pixel_km
    pixels = 1.0
    angles = Satellite(nominal_longitude(settings)).scan_angles(grid.sample_verticals(9))
    for along, most_km in zip(angles, _SECTOR_KM[sector], strict=True):
        seen = along[~np.isnan(along)]
        km = np.ptp(seen) / RADIANS_PER_KM if seen.size else 0
        pixels *= min(km / pixel_km + _TILE_PIXELS, most_km / pixel_km)
    return int(_HEADER_BYTES + pixels * (_BYTES_PER_THERMAL_PIXEL if about.is_thermal else _BYTES_PER_PIXEL))
