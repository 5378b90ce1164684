"""The fields of `irradiance.zarr` for a block. Stations, arrays and cubes all come through here."""

import numpy as np

from heliocube._util.kernels import fused, taken
from heliocube.allsky import clouds, low_sun, uncertainty
from heliocube.allsky.bands import Bands
from heliocube.allsky.coefficients import Coefficients
from heliocube.allsky.corrections import Corrections
from heliocube.allsky.pixels import LACKING
from heliocube.allsky.placing import Sky
from heliocube.allsky.view import View
from heliocube.clearsky import climate, decomposition, models
from heliocube.cube.schema import CLOUD_HEIGHT, Quality
from heliocube.estimators.block import Block, Fields, Runs
from heliocube.estimators.flags import blank_off_earth, flag, flags_of_sun
from heliocube.estimators.neighbours import NeededRows
from heliocube.geometry.sun import Position

# The share of the light from the ground that a clear sky sends back down.
_SKY_ALBEDO = 0.08
_USUAL_ALBEDO = 0.2


class Job:
    """Works out a block's wanted slots."""

    def __init__(
        self, block: Block, bands: Bands, looks_ahead: bool, fitted: Coefficients, corrections: Corrections
    ) -> None:
        self._block, self._bands, self._looks_ahead = block, bands, looks_ahead
        self._fitted, self._corrections = fitted, corrections
        self._needed = NeededRows(block.geometry, block.wanted, block.site, block.step, looks_ahead)
        # The pixels are of the one moment, and the results of the other.
        self._scanned = block.geometry[self._needed.rows]
        self._valid = self._scanned.at_stamps() if corrections.slot_time else self._scanned
        self._clear, self._scene = block.sky.prepare(block.site, self._scanned.seconds[self._needed.core])
        self._aerosol = climate.aerosol_depth(block.site, self._scene.days)
        # Another clear sky, or one with the user's albedo, is taken to know of the snow already.
        takes_snow = block.sky.formula is models.auto_sky and not self._scene.has("albedo")
        self._albedo = models.ground_albedo(self._scene) if takes_snow else None

    def run(self) -> Runs:
        site, core = self._block.site, self._needed.core
        (whole, heights), horizons = self._skies(), self._block.read_horizons() if self._corrections.terrain else None
        for cells, position in self._valid.sun_by_strips(site):
            sky, when = taken(whole, np.s_[:, cells]), (self._block.step, self._looks_ahead)
            sky = low_sun.carried(sky, position, self._scanned.sweep(site, cells), self._scanned.seconds, *when)
            position = taken(position, core)
            fields = self._fields(taken(sky, core), position, cells)
            if horizons:
                fields = horizons.shaded(fields, self._valid.sun_at_middle[:, core], position, site, cells)
            if heights is not None:
                fields[CLOUD_HEIGHT.name] = np.where(position.is_up, heights[core, cells], np.float32("nan"))
            blank_off_earth(fields, site.off_earth[cells])
            yield cells, {name: field[self._needed.results] for name, field in fields.items()}

    def _skies(self) -> tuple[Sky, np.ndarray | None]:
        """Of all needed rows and all cells, and the clouds' heights if they are stored."""
        made, rows = self._corrections, self._needed.rows
        view = View(self._block, rows, self._bands, self._looks_ahead, self._fitted, made.size, made.needs_heights)
        skies, heights = Sky.blank((len(rows), self._block.site.size)), []
        if not self._block.around:
            skies.fill_as_seen(view.sight)
        for row, sun in enumerate(self._valid.sun_at_middle.T) if self._block.around or made.stores_height else ():
            rise = view.rise(row) if made.needs_heights else None
            if self._block.around:
                satellite = view.satellite(row) if made.ground_parallax else np.nan
                ways = rise if made.moves_clouds else None, satellite, sun if made.shadows else None
                view.placer.fill(taken(skies, row), taken(view.sight, row), *ways)
            if rise is not None and made.stores_height:
                heights.append(view.metres(row, rise, made.cloud_parallax))
        return skies, np.stack(heights) if heights else None

    def _fields(self, sky: Sky, position: Position, cells: slice) -> Fields:
        """Of the core's rows."""
        at, follows = self._scene.at(cells), self._needed.follows
        bare_clear, dni_clear = self._clear(position, cells)
        albedo = LACKING if self._albedo is None else self._albedo[at]
        ghi, without_snow, ghi_clear, index, quality = _global(sky, position, bare_clear, dni_clear, albedo)
        if (fell_back := self._scene.fell_back(cells)) is not None:
            quality |= flag(fell_back & position.is_up, Quality.DEFAULT_CLEAR_SKY)

        pressure, orbit = self._block.site.relative_pressure[cells], self._scanned.orbit_factor[self._needed.core, None]
        dirint = decomposition.Dirint(position, pressure, orbit, follows, self._looks_ahead)
        beam = np.minimum(decomposition.dirindex(dirint, without_snow, bare_clear, dni_clear), dni_clear)
        dni, dhi = decomposition.close(ghi, beam, position.cos_apparent_zenith)

        broken = uncertainty.of_clouds(index, follows, self._looks_ahead)
        unsure = _deviations(index, broken, sky.doubt, position, self._aerosol[at], self._fitted, ghi_clear, dni_clear)
        fields = {"ghi": ghi, "dni": dni, "dhi": dhi, "ghi_clear": ghi_clear, "dni_clear": dni_clear}
        return fields | {
            "cloud_index": index,
            "quality": quality,
            "ghi_uncertainty": unsure[0],
            "dni_uncertainty": unsure[1],
        }


@fused
def _global(
    sky: Sky, position: Position, ghi_clear: np.ndarray, dni_clear: np.ndarray, albedo: np.ndarray
) -> tuple[np.ndarray, ...]:
    """GHI, what it would be without snow, the clear sky's with the snow, the cloud index and the flags.

    `albedo` is the one that the clear sky has assumed, or NaN if it knows of the snow already.
    """
    by_snow = (1 - _SKY_ALBEDO * albedo) / (1 - _SKY_ALBEDO * np.maximum(albedo, sky.albedo))
    with_snow = ghi_clear * np.where(np.isnan(albedo), 1, by_snow)
    passed = np.where(position.is_up, clouds.transmittance(sky.cloud_index), 0)
    beam_share = dni_clear * position.cos_apparent_zenith / np.maximum(ghi_clear, 1e-3)
    ghi = np.maximum(passed + sky.wider - beam_share * sky.wider_forward, 0) * with_snow
    # The light that goes to and fro between snow and cloud is diffuse, and must not pass for a thinner cloud.
    snowy = np.maximum(sky.albedo - _USUAL_ALBEDO, 0)
    without_snow = passed * (1 - snowy) / (1 - snowy * passed) * ghi_clear
    quality = sky.quality * position.is_up | flags_of_sun(position)
    return ghi, without_snow, with_snow, np.where(position.is_up, sky.cloud_index, np.nan), quality


@fused
def _deviations(
    index: np.ndarray,
    broken: np.ndarray,
    doubt: np.ndarray,
    position: Position,
    aerosol: np.ndarray,
    fitted: Coefficients,
    ghi_clear: np.ndarray,
    dni_clear: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """In W/m²."""
    of_ghi, of_dni = uncertainty.deviations(index, broken, doubt, position.cos_zenith, aerosol, fitted)
    return np.where(position.is_up, of_ghi * ghi_clear, 0), np.where(position.is_up, of_dni * dni_clear, 0)
