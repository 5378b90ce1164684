"""Days of a PV system, from irradiance with gaps.

Arrays are (slots, columns), and a column is one day at one place. For a map the columns are the cells of a tile on
one day or a few, and for a site they are its days.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from heliocube.clearsky import decomposition, transposition
from heliocube.clearsky.plane import extraterrestrial
from heliocube.cube import Quality
from heliocube.geometry import sun
from heliocube.geometry.slots import HOUR
from heliocube.products.bridging import bridge
from heliocube.products.pv.system import Output, System, heating, output_of
from heliocube.products.stored import CLEAR_SKY

ESTIMATES = ("ghi", "dni", "dhi")
WEATHER = ("temp_air", "wind_speed", "snow_cover")
_UP, _EAST = (0.0, 0.0, 1.0), (1.0, 0.0, 0.0)


class SunPath(NamedTuple):
    """The sun at some times: its earth-fixed direction, and its irradiance above the air."""

    direction: sun.Vector
    extraterrestrial: np.ndarray

    @classmethod
    def at(cls, seconds: np.ndarray, dtype: type) -> "SunPath":
        direction = sun.direction(seconds.ravel()).reshape(3, *seconds.shape)
        return cls(tuple(direction.astype(dtype)), extraterrestrial(seconds).astype(dtype))


class Days:
    """`fields` are `ESTIMATES`, `CLEAR_SKY`, `quality` and any of `WEATHER`, with NaN where a value is unknown.

    Attributes:
        is_gap: The slots whose irradiance is bridged.
        is_seen: The columns that have an estimate. The others run under their clear sky.
    """

    def __init__(
        self,
        fields: Mapping[str, np.ndarray],
        path: SunPath,
        ground: transposition.Ground,
        latitude: np.ndarray,
        system: System,
    ) -> None:
        self._system, self._facing, self._clear = system, transposition.towards_equator(latitude), fields["ghi_clear"]
        seen = transposition.sun_over(ground, path.direction)
        self.is_gap = np.isnan(fields["ghi"])
        self.ghi, self.dni, self.dhi = self._bridged(fields, seen.direction[2])
        self.albedo = system.albedo + (system.snow_albedo - system.albedo) * self._snow(fields)
        self._light = transposition.light_of(seen, self.ghi, self.dni, self.dhi, path.extraterrestrial, self.albedo)

        lacking = np.full((1, 1), np.nan, np.float32)
        temp_air, wind_speed = (fields.get(name, lacking) for name in ("temp_air", "wind_speed"))
        self._has_weather = ~np.isnan(temp_air + wind_speed)
        self.temp_air = np.where(np.isnan(temp_air), system.temp_air, temp_air)
        self.wind_speed = np.where(np.isnan(wind_speed), system.wind_speed, wind_speed)
        self._warming = heating(self.wind_speed)

    def _bridged(self, fields: Mapping[str, np.ndarray], cos_zenith: np.ndarray) -> tuple[np.ndarray, ...]:
        ghi, dni = (bridge(fields[name], fields[f"{name}_clear"]) for name in ("ghi", "dni"))
        self.is_seen = ~np.isnan((ghi + dni).sum(axis=0))
        if not self.is_seen.all():
            ghi, dni = (
                np.where(self.is_seen, each, fields[name]) for each, name in zip((ghi, dni), CLEAR_SKY, strict=True)
            )
        dhi = fields["dhi"].copy()
        gaps = np.nonzero(np.isnan(fields["ghi"] + fields["dni"] + dhi) | ~self.is_seen)
        dni[gaps], dhi[gaps] = decomposition.close(ghi[gaps], dni[gaps], cos_zenith[gaps])
        return ghi, dni, dhi

    def _snow(self, fields: Mapping[str, np.ndarray]) -> np.ndarray:
        """The share of the ground under snow. A gap takes that of its day's other slots."""
        is_snowy = fields["quality"] & np.uint16(Quality.SNOW) > 0
        cover = np.zeros((1, 1), np.float32)
        if is_snowy.any():
            is_known = ~self.is_gap & (self._clear > 0)
            usual = (is_snowy & is_known).sum(axis=0) / np.maximum(is_known.sum(axis=0), 1)
            cover = np.where(self.is_gap, usual.astype(np.float32), is_snowy)
        return np.fmax(cover, fields["snow_cover"] / 100) if "snow_cover" in fields else cover

    def fixed(self, tilt: float) -> Output:
        """On a plane that leans towards the equator by so many degrees."""
        return self._on(tuple(each.astype(np.float32) for each in transposition.normal_of(tilt, self._facing)))

    def tracker(self) -> Output:
        """On a plane that turns about a level axis from north to south."""
        limits = self._system.max_angle, self._system.ground_coverage
        return self._on(transposition.tracking(self._light.to_sun, _UP, _EAST, *limits))  # type: ignore[arg-type]

    def _on(self, normal: sun.Vector) -> Output:
        return output_of(self._light, normal, self.temp_air, self._warming, self._system.ratings)

    def sums(self, tilts: np.ndarray, step: int) -> dict[str, np.ndarray]:
        """What `sums.of_month` takes, once they are added up over a month's days. Energies are in kWh."""
        is_known = ~np.isnan(self._clear.sum(axis=0))

        def total(values: np.ndarray) -> np.ndarray:
            return np.where(is_known, values.sum(axis=0), 0) * np.float64(step / HOUR / 1000)

        fixed = [(total(each.poa), total(each.pv)) for each in map(self.fixed, tilts)]
        tracker = self.tracker()
        energies = {"poa_tracker": total(tracker.poa), "pv_tracker": total(tracker.pv), "ghi": total(self.ghi)}
        energies["poa_fixed"], energies["pv_fixed"] = np.swapaxes(fixed, 0, 1)
        found = {name: np.where(self.is_seen, each, 0) for name, each in energies.items()}
        found |= {f"{name}_unseen": np.where(self.is_seen, 0, each) for name, each in energies.items()}
        return found | {
            "clear": (clear := total(self._clear)),
            "clear_seen": clear * self.is_seen,
            "clear_covered": total(self._clear * ~self.is_gap),
            "clear_with_weather": total(self._clear * self._has_weather),
            "day_count": is_known * 1.0,
        }
