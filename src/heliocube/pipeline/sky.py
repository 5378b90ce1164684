"""The clear sky that a pipeline asks for: loaded, and checked against its region and period."""

from dataclasses import dataclass, replace

import numpy as np

from heliocube._util.errors import InputError
from heliocube.clearsky.from_weather import ForAuto
from heliocube.clearsky.models import Model
from heliocube.clearsky.recorded import TAKES_LATER_VALUES, TAKES_WHOLE_DAY, Chosen
from heliocube.clearsky.site import ClearSky, Site, seconds_of
from heliocube.clearsky.supplied import REACH_KM, Supplied
from heliocube.geometry import Grid, sun
from heliocube.geometry.slots import DAY, Slots
from heliocube.pipeline.settings import Settings

_SAMPLE_TIMES = 50
_FAR = 31 * DAY
_NO_WEATHER = "This `clearsky` takes its inputs from a weather model. Add `weather`."


@dataclass(frozen=True)
class Sky(Chosen):
    @classmethod
    def of(cls, settings: Settings) -> "Sky":
        sky = cls.asked(dict(settings.clearsky))
        if sky.needs and not settings.weather:
            raise InputError(_NO_WEATHER)
        if not isinstance(sky.from_weather, ForAuto):
            return sky
        looks_ahead = bool(settings.estimator.history and settings.estimator.history.looks_ahead)
        has_use = settings.weather and settings.satellite.source
        return replace(sky, from_weather=ForAuto(sky.needs, looks_ahead) if has_use else None)

    @property
    def with_all_inputs(self) -> Model:
        """To tell which inputs there will be. Those of the weather have no values yet."""
        return self.model.given(**dict.fromkeys(self.from_weather.inputs if self.from_weather else (), np.nan))

    @property
    def looks_ahead(self) -> list[str]:
        """The ways in which this clear sky takes what is known only after a slot."""
        reasons = [TAKES_WHOLE_DAY] if self.from_weather and self.from_weather.looks_ahead else []
        if any(isinstance(each, Supplied) and "time" in each.array.dims for each in self.model.inputs.values()):
            reasons.append(TAKES_LATER_VALUES)
        return reasons

    def check(self, grid: Grid, period: Slots) -> list[str]:
        """Refuse a field that has nothing for the region and period. Returns notes for the user."""
        (site, times), notes = sample_of(grid, period), []
        for field in (each for each in self.fields if isinstance(each, Supplied)):
            notes += [note for note in field.notes if note not in notes]
            if field.array.sizes.get("time") == 1 and abs(times - seconds_of(field.array)).max() > _FAR:
                notes.append(f"{field.name} has only one time, which stands for the whole period. {field.extent}")
            if all(np.isnan(field(site, time[None])[0]).all() for time in times):
                raise InputError(
                    f"{field.name} has no usable values for the region in {period}. {field.extent} Check its times and "
                    f"positions: a site stands for the {REACH_KM:g} km around it."
                )
        if places := self.about.get("stations"):
            homes = sun.vertical(*np.array([(place["latitude"], place["longitude"]) for place in places]).T)
            furthest = sun.EARTH_KM * np.arccos(sun.cosine(homes, site.vertical).max(axis=0).min().clip(-1, 1))
            if len(places) == 1 and furthest > REACH_KM:
                notes.append(
                    f"The clear sky was learned at {places[0]['name']}, up to {furthest:,.0f} km from the cells."
                )
        if self.is_simulated:
            notes.append("The clear sky was trained on simulated input, and has no real skill.")
        return notes


def sample_of(grid: Grid, period: Slots) -> tuple[Site, np.ndarray]:
    """Some of the cells, and some of the times."""
    x, y = (np.unique(axis[np.linspace(0, len(axis) - 1, 9).astype(int)]) for axis in grid.axes())
    # An irrational spacing meets every time of day.
    times = np.sort(period.start + np.arange(_SAMPLE_TIMES) * 0.618034 % 1 * (period.end - period.start))
    return Site(*grid.locate(*np.meshgrid(x, y)), ClearSky()), times
