"""What an output knows of the air and the ground around a PV system, and the words for what is assumed instead."""

import json
from dataclasses import dataclass

import numpy as np

from heliocube.cube import Cube
from heliocube.cube.locating import output_of
from heliocube.cube.schema import UNSHADED
from heliocube.cube.weather import WEATHER_CUBE
from heliocube.forecast import runs
from heliocube.products.pv import sums
from heliocube.products.pv.days import WEATHER
from heliocube.products.pv.system import System
from heliocube.products.resource.layers import Span
from heliocube.products.site_terrain import elevation_of


@dataclass(frozen=True)
class Surroundings:
    """`names` are those that the `weather` gives. Its snow cover serves only if the scans cannot show snow."""

    irradiance: Cube
    weather: Cube | None
    held: runs.Runs | None
    names: tuple[str, ...]

    @classmethod
    def of(cls, irradiance: Cube) -> "Surroundings":
        weather = Cube.open(output_of(irradiance) / WEATHER_CUBE)
        if not weather or weather.grid != irradiance.grid:
            return cls(irradiance, None, None, ())
        held, unwanted = runs.of_cube(weather), "snow_cover" if irradiance.attrs.get("sees_snow") else ""
        names = tuple(name for name in WEATHER if name != unwanted and np.any(held.available.get(name, False)))
        return cls(irradiance, weather, held, names) if names else cls(irradiance, None, None, ())

    @property
    def elevation(self) -> float | str | None:
        """The pipeline's, if it is still there. Only the air's temperature needs it."""
        return elevation_of(json.loads(self.irradiance.attrs["pipeline"])) if self.weather else None

    @property
    def source(self) -> str:
        return self.irradiance.attrs["source"] + (f" and {self.held.source}" if self.held else "")

    def assumptions(self, system: System, tilt: float | None, whole: Span) -> list[str]:
        """Sentences for the user."""
        if tilt is not None:
            plane = f"The fixed plane leans {abs(tilt):g}° towards the {'pole' if tilt < 0 else 'equator'}."
        elif sums.is_a_year(whole):
            plane = "The fixed plane has the tilt that gets the most light in a mean year."
        else:
            plane = (
                f"The period is under a year, so the best tilt is that of {whole.label} alone. For a plant that "
                "stands all year, give its tilt."
            )
        is_shaded = UNSHADED["ghi"].name in self.irradiance.variables
        terrain = ["Terrain shades the planes as it does level ground."] if is_shaded else []
        return [plane, str(system), self._air(system), self._ground(system), *terrain]

    def _air(self, system: System) -> str:
        usual = {"temp_air": f"air of {system.temp_air:g} °C", "wind_speed": f"wind of {system.wind_speed:g} m/s"}
        lacking = [name for name in usual if name not in self.names]
        if len(lacking) == len(usual):
            return f"The output has no temperature and no wind, so {' and '.join(usual.values())} are assumed."
        if lacking:
            return f"The weather has no {lacking[0]}, so {usual[lacking[0]]} is assumed."
        return f"Temperature and wind are the weather's. In its gaps, {' and '.join(usual.values())} are assumed."

    def _ground(self, system: System) -> str:
        sees_snow = self.irradiance.attrs.get("sees_snow")
        if not (sees_snow or "snow_cover" in self.names):
            return f"The albedo is {system.albedo:g}, since nothing in the output tells of snow."
        where = "where the scans show snow" if sees_snow else "where the weather has snow"
        return f"The albedo is {system.albedo:g}, and {system.snow_albedo:g} {where}. None lies on the modules."
