"""The light that terrain takes away: the beam behind the horizon, and the sky below it."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from heliocube.cube.schema import HORIZON, UNSHADED
from heliocube.geometry import sun
from heliocube.geometry.cells import Cells

_PER_DEGREE = round(1 / (HORIZON.scale or 1))


@dataclass(frozen=True)
class Horizons:
    """`packed` is as `HORIZON` stores it, over (azimuths, parts, cells). The azimuths are even, from north."""

    packed: np.ndarray

    @classmethod
    def of(cls, degrees: np.ndarray) -> "Horizons":
        return cls(HORIZON.pack(np.nan_to_num(degrees).astype(np.float32).clip(0, 90)))

    @functools.cached_property
    def sky_view(self) -> np.ndarray:
        """The share of an even sky's light that reaches a level plane."""
        squares = np.cos(np.radians(np.arange(90 * _PER_DEGREE + 1) / _PER_DEGREE)).astype(np.float32) ** 2
        rows = self.packed.reshape(-1, self.packed.shape[2])
        return np.asarray(sum(squares.take(each, mode="clip") for each in rows)) / len(rows)

    def lit_share(self, directions: np.ndarray, position: sun.Position, site: Cells, cells: slice) -> np.ndarray:
        """Of each cell, over (times, cells). `directions` are those of the sun at these times."""
        packed, elevation = self.packed[:, :, cells], position.apparent_elevation * _PER_DEGREE
        share = np.ones_like(elevation)
        times, own = np.nonzero(position.is_up & (elevation <= packed[:, -1].max(axis=0)))
        if times.size:
            azimuth = sun.azimuth(directions, site.place[0][cells], site.place[1][cells])[times, own]
            number, part = np.divmod(azimuth * len(packed) / 360, 1)
            before, after = (packed[(number.astype(int) + at) % len(packed), :, own] for at in (0, 1))
            share[times, own] = (elevation[times, own, None] > before + part[:, None] * (after - before)).mean(axis=1)
        return share

    def shaded(
        self,
        fields: Mapping[str, np.ndarray],
        directions: np.ndarray,
        position: sun.Position,
        site: Cells,
        cells: slice,
    ) -> dict[str, np.ndarray]:
        """The fields of `irradiance.zarr` behind these horizons, with what they were as `UNSHADED`."""
        lit, found = self.lit_share(directions, position, site, cells), dict(fields)
        found |= {variable.name: fields[name] for name, variable in UNSHADED.items() if name in fields}
        for ghi, dni in ("ghi_clear", "dni_clear"), ("ghi", "dni"):
            if ghi in fields and dni in fields:
                beam = np.minimum(fields[dni] * np.maximum(position.cos_apparent_zenith, 0), fields[ghi])
                diffuse = (fields[ghi] - beam) * self.sky_view[cells]
                found |= {ghi: beam * lit + diffuse, dni: fields[dni] * lit} | (
                    {"dhi": diffuse} if ghi == "ghi" else {}
                )
        return found
