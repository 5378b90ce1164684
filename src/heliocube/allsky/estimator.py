"""allsky as an estimator."""

import copy
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import BeforeValidator

from heliocube._util import catalog
from heliocube._util.errors import InputError, pick
from heliocube.allsky import snow
from heliocube.allsky.bands import FROM_BUCKET, Bands
from heliocube.allsky.coefficients import Coefficients
from heliocube.allsky.corrections import Corrections
from heliocube.allsky.ground import LONG_HISTORY
from heliocube.allsky.irradiance import Job
from heliocube.allsky.pixels import Strip
from heliocube.allsky.view import TEMPERATURES
from heliocube.clearsky import climate
from heliocube.clearsky.models import Model
from heliocube.clearsky.scene import OF_WEATHER
from heliocube.clearsky.site import AUTO, Site
from heliocube.cube import Variable, schema
from heliocube.dynamic_range.strategies import STRATEGIES, Strategy
from heliocube.estimators import neighbours
from heliocube.estimators.block import Block, Runs
from heliocube.estimators.protocol import Estimator, Memory
from heliocube.geometry.images import CellSize
from heliocube.geometry.slots import DAY

if TYPE_CHECKING:
    import xarray as xr


def as_names(bands: Any) -> tuple[Any, ...]:
    """Of one band or of several."""
    return tuple(bands) if isinstance(bands, Iterable) and not isinstance(bands, str | dict) else (bands,)


_Names = Annotated[tuple[Any, ...], BeforeValidator(as_names)]


@dataclass
class AllSky(Estimator):
    """Until `for_bands` has chosen, `bands` may be empty."""

    name = "allsky"
    clear_sky, needs_all_bands, days_to_mature = AUTO, False, LONG_HISTORY
    coefficients: ClassVar[Coefficients] = Coefficients()

    bands: _Names = field(
        default=(),
        metadata={
            "description": "The ABI bands to use, of which one must be 1, 2 or 3. `[1]` is the cheapest, and is enough "
            "where no snow falls. By default allsky takes bands 1, 3, 5 and 13 from a bucket, and the most useful of "
            "those that a folder holds. An existing output keeps its bands.",
            "bands": range(1, 17),
        },
    )
    dynamic_range: str = field(
        default="monthly",
        metadata={
            "description": "The days from which the brightness of the ground is found. `monthly` takes the calendar "
            "month of each slot. The others take so many days before the slot, and never look ahead.",
            "choices": STRATEGIES,
        },
    )
    parallax: bool = field(
        default=True,
        metadata={
            "description": "Whether clouds and high ground are moved from where the satellite sees them to where they "
            "are. Moving the clouds needs band 13."
        },
    )
    shadows: bool = field(
        default=True,
        metadata={"description": "Whether each cloud's shadow is cast away from the sun. This needs band 13."},
    )
    terrain: bool = field(
        default=True,
        metadata={
            "description": "Whether the cells are shaded by their horizons. This needs a raster as "
            "`clearsky.elevation` that is finer than the cells."
        },
    )
    slot_time: bool = field(
        default=True,
        metadata={
            "description": "Whether each value is given for the time of its slot. Otherwise it is for the moment at "
            "which the cell was scanned."
        },
    )
    cloud_height: bool = field(
        default=False,
        metadata={
            "description": "Whether the clouds' heights are stored, in metres above the sea. This needs band 13."
        },
    )

    def __post_init__(self) -> None:
        self._cells: tuple[CellSize | None, bool] = None, False
        self.dynamic_range = self.dynamic_range.strip().lower()
        pick(STRATEGIES, self.dynamic_range, "dynamic range")
        if self.bands:
            self.bands = Bands.among({catalog.band(each).name for each in self.bands}).names

    def for_bands(self, offered: Collection[str] | None) -> Self:
        if self.bands:
            return self
        return replace(self, bands=FROM_BUCKET if offered is None else Bands.among(offered).names)

    def for_cells(self, size: CellSize | None, has_horizons: bool) -> Self:
        if self.cloud_height and not self._roles.window:
            raise InputError(f"Cloud heights need band C13, and the bands are {', '.join(self.bands)}. Add it.")
        chosen = copy.copy(self)
        chosen._cells = size, has_horizons
        return chosen

    @property
    def corrections(self) -> Corrections:
        return Corrections.of(self.options, bool(self.bands and self._roles.window), *self._cells)

    @property
    def variables(self) -> Sequence[Variable]:  # type: ignore[override]
        height = [schema.CLOUD_HEIGHT] if self.cloud_height else []
        unshaded = schema.UNSHADED.values() if self.corrections.terrain else ()
        return [*schema.IRRADIANCE, *schema.UNCERTAINTIES, *height, *unshaded]

    @property
    def cost(self) -> int:  # type: ignore[override]
        return 2 if self.bands and self.corrections.needs_heights else 1

    @property
    def reach(self) -> tuple[int, int]:
        return self.corrections.reach

    @property
    def takes_horizons(self) -> bool:
        return self.terrain

    @property
    def is_at_stamp(self) -> bool:
        return self.slot_time

    @property
    def weather_inputs(self) -> Sequence[str]:
        return TEMPERATURES if self.corrections.needs_heights else ()

    def prepared(self, scans: "xr.Dataset") -> "xr.Dataset":
        from heliocube.allsky import units

        return units.with_satellite(units.as_radiance(scans))

    @property
    def _roles(self) -> Bands:
        return Bands.among(self.bands)

    @property
    def history(self) -> Strategy:
        """The 40 lowest values of Chen's long ranges would take in cloudy days."""
        return replace(STRATEGIES[self.dynamic_range], low_ranks=STRATEGIES["monthly"].low_ranks)

    @property
    def further_history(self) -> list[str]:
        return [band] if (band := self._roles.near_infrared) else []

    @property
    def memory(self) -> Memory | None:
        return snow.memory(self.history.looks_ahead) if self._roles.show_snow else None

    def neighbours(self, lowest: np.ndarray, highest: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray]:
        return neighbours.counts(lowest, highest, step, self.history.looks_ahead)

    def estimate(self, block: Block) -> Runs:
        return Job(block, self._roles, self.history.looks_ahead, self.coefficients, self.corrections).run()

    def observe(self, block: Block) -> Runs:
        for strip in Strip.all_of(block, block.wanted, self._roles):
            yield strip.cells, {snow.OBSERVATION.name: snow.observe(strip)}

    def labelled(self, attrs: dict[str, Any]) -> dict[str, Any]:
        """A pipeline gives `bands` itself, as those that its source turned out to have."""
        attrs = {"bands": ", ".join(self.bands)} | super().labelled(attrs)
        used = attrs["bands"].split(", ")
        made = Corrections.of(self.options, self._roles.window in used, *self._cells)
        attrs |= {"corrections": str(made), "corrections_left_out": made.left_out}
        attrs["valid_at"] = schema.AT_STAMP if self.slot_time else schema.AT_SCAN
        return attrs | {"sees_snow": int(self.bands[0] in used and Bands.among(used).show_snow)}

    def cautions(self, site: Site, seconds: np.ndarray, sky: Model, bands: Sequence[str]) -> list[str]:
        if Bands.among(bands).show_snow or {"snow_cover", OF_WEATHER + "snow_cover"} & sky.inputs.keys():
            return []
        is_cold = climate.temperature(site, seconds // DAY) < climate.SNOWY_CLIMATE
        if not (share := (is_cold & (site.land_share > 0.5)).any(axis=0).mean()):
            return []
        return [
            f"Snow is likely on {max(share, 0.01):.0%} of the cells, and {', '.join(bands)} cannot tell it from "
            "cloud, so irradiance may be far too low there. Add bands C05 and C13, in a new output. Or add a snow "
            "cover: from `weather`, or as `clearsky.snow_cover`."
        ]
