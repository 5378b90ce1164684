"""SAT-DL as an estimator."""

import functools
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from heliocube._util.errors import InputError
from heliocube.abi.imagery import Geometry, normalise
from heliocube.clearsky.ineichen import SOLAR_CONSTANT
from heliocube.clearsky.models import DEFAULT
from heliocube.cube.schema import Quality
from heliocube.estimators.block import ALL, Block, Fields
from heliocube.estimators.protocol import Estimator
from heliocube.satdl.model import LARGEST_INDEX, SIMULATED, SatDL, clear_weight, load_model


@dataclass
class SatDLEstimator(Estimator):
    """The networks' indices are of the default clear sky. The block's is what is stored, and what `blend` trusts."""

    name, title, file_keys, cost = "satdl", "SAT-DL", ("model",), 20

    model: Any = field(
        default=None, metadata={"description": "A model file from `heliocube train satdl`.", "required": True}
    )
    blend: bool = field(
        default=False,
        metadata={
            "description": "Whether the clear-sky model takes over from the network where the scene is clear. "
            "Training prints the scores with and without it."
        },
    )

    def __post_init__(self) -> None:
        if not (self.model and isinstance(self.model, SatDL | str | os.PathLike)):
            raise InputError("satdl needs a `model`. Make one with `heliocube train satdl`.")

    @functools.cached_property
    def network(self) -> SatDL:
        """Loaded late, since a pipeline that only cuts windows may name a model that is yet to be trained."""
        return self.model if isinstance(self.model, SatDL) else load_model(self.model)

    @property
    def bands(self) -> list[str]:
        return self.network.bands

    @property
    def halo(self) -> int:
        return self.network.margin

    @property
    def trained_on(self) -> Geometry:
        return self.network.geometry

    def labelled(self, attrs: dict[str, Any]) -> dict[str, Any]:
        caveat = ", by a model trained on simulated scenes" if self.network.about["is_simulated"] else ""
        return super().labelled(attrs) | {"source": attrs["source"] + caveat, "trained": self.network.about["trained"]}

    def notes(self, has_default_sky: bool) -> list[str]:
        notes = [SIMULATED] if self.network.about["is_simulated"] else []
        if not (self.blend or has_default_sky):
            notes.append("Without `estimator.blend`, `clearsky` changes only ghi_clear and dni_clear.")
        return notes

    def estimate(self, block: Block) -> Iterator[tuple[slice, Fields]]:
        geometry, indices = block.geometry[block.wanted], self._indices(block)
        usual = dict(zip(("ghi", "dni"), DEFAULT.prepare(block.site, geometry.seconds)[0](block.sun, ALL), strict=True))
        found = {flux: index * usual[flux] for flux, index in indices.items()}
        if self.blend:
            blend = self.network.about["blend"]
            weight = clear_weight(indices, blend["threshold"])
            for flux, values in found.items():
                level = blend["level"][flux] if block.sky == DEFAULT else 1
                values += weight * (block.clear_sky[flux] * level - values)

        # Far from what it was trained on, a network can say anything.
        top = geometry.orbit_factor[:, None] * np.float32(SOLAR_CONSTANT)
        limits, is_capped = {"ghi": top * block.sun.cos_apparent_zenith, "dni": top}, np.zeros_like(block.sun.is_up)
        for flux, values in found.items():
            is_capped |= (values > limits[flux]) | (indices[flux] >= LARGEST_INDEX)
            np.minimum(values, limits[flux], out=values)
        fields = block.fields(found["ghi"], found.get("dni"))
        fields["quality"][is_capped & block.sun.is_up & ~block.site.off_earth] |= np.uint16(Quality.CAPPED)
        yield ALL, fields

    def _indices(self, block: Block) -> Fields:
        """The clear-sky index of each flux that the model gives."""
        shape = len(block.wanted), block.site.size
        found = {flux: np.full(shape, np.nan, np.float32) for flux in self.network.about["settings"]}
        has_scan = block.geometry.absence[block.wanted] == 0
        if (rows := block.wanted[has_scan]).size:
            radiance = np.stack([block.read_radiance(band, rows) for band in self.bands], axis=1)
            images = normalise(radiance, self.bands, block.geometry.middle[rows], block.surroundings.vertical)
            for flux, index in self.network.indices(images).items():
                found[flux][has_scan] = index.reshape(len(rows), -1)
        return found
