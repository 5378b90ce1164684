"""Which band serves what purpose."""

import math
from collections.abc import Collection
from typing import NamedTuple

from heliocube._util.errors import InputError

# Those that earn their bytes. Band 2 alone is larger than all of them, and shows little that band 1 does not.
FROM_BUCKET = ("C01", "C03", "C05", "C13")
# Over bare soil, band 1 is at most this share of each of these.
_SOIL_LINES = {"C03": 0.55, "C05": 0.42, "C06": 0.55}
# The reflectance of thick water cloud in each shortwave band.
WATER_CLOUD = {"C05": 0.65, "C06": 0.5}


class Signatures(NamedTuple):
    """How surfaces look in the chosen bands. NaN stands for no rule.

    Attributes:
        soil_over_near_infrared, soil_over_shortwave: Over bare soil, the visible band is at most this share of those.
        shortwave_of_land: Over soil and plants, the shortwave band is at least so many times the visible.
        water_cloud: Its reflectance in the shortwave band, when thick.
    """

    soil_over_near_infrared: float
    soil_over_shortwave: float
    shortwave_of_land: float
    water_cloud: float


class Bands(NamedTuple):
    """Any but the first may be lacking.

    Attributes:
        visible: Its brightness gives the cloud index.
        near_infrared: Ground is brighter in it than in the visible band, and cloud is not.
        cirrus: Water vapour hides the ground from it, so it shows high cloud.
        shortwave: Snow is dark in it, and water cloud is bright.
        midwave: Likewise, once the window band has told how much of it is heat.
        window: The temperature of the cloud top or the ground.
    """

    visible: str
    near_infrared: str | None
    cirrus: str | None
    shortwave: str | None
    midwave: str | None
    window: str | None

    @classmethod
    def among(cls, offered: Collection[str]) -> "Bands":
        def first(*names: str) -> str | None:
            return next((name for name in names if name in offered), None)

        if not (visible := first("C01", "C02", "C03")):
            held = f"only {', '.join(sorted(offered))}" if offered else "none of C01 to C16"
            raise InputError(f"allsky needs band C01, C02 or C03, and is given {held}. Add one of them.")
        shortwave, window = first("C05", "C06"), first("C13", "C14", "C15", "C11")
        midwave = window and first("C07")
        near_infrared = first("C03") if visible != "C03" else None
        return cls(visible, near_infrared, (shortwave or midwave) and first("C04"), shortwave, midwave, window)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(filter(None, self))

    @property
    def show_snow(self) -> bool:
        return bool(self.shortwave or self.midwave)

    @property
    def signatures(self) -> Signatures:
        of_soil, of_land = {"C01": (1, 1.6), "C02": (1.5, 1.2), "C03": (math.nan, 0.85)}[self.visible]
        soil = of_soil * _SOIL_LINES["C03"], of_soil * _SOIL_LINES[self.shortwave or "C05"]
        return Signatures(*soil, of_land, WATER_CLOUD[self.shortwave or "C05"])
