"""Heliosat as an estimator."""

from dataclasses import dataclass, field, replace

import numpy as np

from heliocube._util import catalog
from heliocube.clearsky import decomposition
from heliocube.dynamic_range.strategies import STRATEGIES, Strategy
from heliocube.estimators import neighbours
from heliocube.estimators.block import Block, Runs
from heliocube.estimators.protocol import Estimator
from heliocube.geometry.slots import CADENCE
from heliocube.heliosat.conversions import CONVERSIONS
from heliocube.heliosat.irradiance import Job
from heliocube.heliosat.method import Method


@dataclass
class Heliosat(Estimator):
    name, title = "heliosat", "Heliosat"

    band: str | int = field(
        default="C01",
        metadata={
            "description": "The ABI band whose brightness gives the cloud index, as a number or as its name.",
            "bands": (1, 2, 3),
        },
    )
    dynamic_range: str = field(
        default="monthly",
        metadata={
            "description": "The days from which the bounds of each cell's brightness are found. `monthly` takes the "
            "calendar month of each slot. The others take so many days before the slot, and never look ahead.",
            "choices": STRATEGIES,
        },
    )
    conversion: str = field(
        default="hammer",
        metadata={
            "description": "The formula that turns the cloud index into the clear-sky index.",
            "choices": CONVERSIONS,
        },
    )
    low_ranks: tuple[int, int] = field(
        default=(2, 5),
        metadata={
            "description": "The first and the last rank, counted from the darkest, of the values whose mean is the "
            "lower bound. It applies to the `monthly` and the `30-day` range.",
            "range": (1, 90),
        },
    )
    dni: str = field(
        default="dirindex",
        metadata={"description": "The model that derives DNI from GHI.", "choices": decomposition.METHODS},
    )
    prior_albedo: float | None = field(
        default=None,
        metadata={
            "description": "The albedo that the ground is taken to have until its history shows it. Raise it for a "
            "first map of a desert. By default it is 0.08 in band 1, 0.12 in band 2 and 0.25 in band 3.",
            "range": (0, 0.5),
        },
    )

    def __post_init__(self) -> None:
        self.band = catalog.band(self.band).name
        self.dynamic_range, self.conversion, self.dni = (
            choice.strip().lower() for choice in (self.dynamic_range, self.conversion, self.dni)
        )
        self._method = Method.choose(**{k: v for k, v in self.options.items() if k != "method"}, step=CADENCE)

    @property
    def bands(self) -> list[str]:
        return [self._method.band.name]

    @property
    def history(self) -> Strategy:
        return self._method.strategy

    def neighbours(self, lowest: np.ndarray, highest: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray]:
        return neighbours.counts(lowest, highest, step, self.history.looks_ahead)

    def estimate(self, block: Block) -> Runs:
        job, (radiance,) = self._job(block, self.bands[0])
        low, high = block.read_bounds(job.rows)
        return job.run(lambda cells: (radiance[:, cells], low[:, cells], high[:, cells]))

    def cloud_index(self, block: Block) -> Runs:
        """For the step of this name, whose block reads "normalised"."""
        job, (normalised,) = self._job(block, "normalised")
        return job.cloud_indices(normalised, *block.read_bounds(job.rows))

    def irradiance(self, block: Block) -> Runs:
        """For the step of this name, whose block reads the cloud index and the clear sky."""
        job, inputs = self._job(block, "cloud_index", "ghi_clear", "dni_clear")
        return job.fluxes(*inputs)

    def _job(self, block: Block, *names: str) -> tuple[Job, list[np.ndarray]]:
        job = Job(block.geometry, block.wanted, block.site, replace(self._method, step=block.step), block.sky)
        return job, [block.read_radiance(name, job.rows).reshape(len(job.rows), -1) for name in names]
