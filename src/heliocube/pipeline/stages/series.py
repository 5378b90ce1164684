"""What the stages after the first know about the scans, without reading a pixel."""

from dataclasses import dataclass

import numpy as np

from heliocube.cube import Array, Quality, Status, schema
from heliocube.dynamic_range.periods import ReferencePeriods, epochs
from heliocube.geometry.scans import ScanGeometry
from heliocube.heliosat.method import Method
from heliocube.pipeline.layout import Layout
from heliocube.pipeline.work import fingerprint

_ABSENCE = {Status.USED: 0, Status.REJECTED: Quality.REJECTED_FILE, Status.OUTSIDE: Quality.OUTSIDE_SCAN}


def absence_of(status: np.ndarray) -> np.ndarray:
    """The quality flag of each slot without a scan, else 0."""
    return np.array([_ABSENCE.get(each, Quality.MISSING_SCAN) for each in Status])[status]


@dataclass(frozen=True)
class Series:
    """One entry for each slot of radiance.zarr. `marks` are fingerprints of the files, 0 where there is none."""

    layout: Layout
    method: Method
    radiance: Array
    status: np.ndarray
    marks: np.ndarray
    platform: np.ndarray
    time_of_day: np.ndarray
    geometry: ScanGeometry
    windows: ReferencePeriods

    @classmethod
    def of(cls, layout: Layout, method: Method, tables: dict[str, np.ndarray]) -> "Series":
        column, times = layout.settings.bands.index(method.band.name), layout.scanned.times
        status, files = tables["status"][:, column], tables["file"][:, column]
        used = status == Status.USED
        marks = np.zeros(len(times), np.uint64)
        marks[used] = np.array([fingerprint(label) for label in files[used].tolist()], np.uint64)
        scans = {variable.name: tables[variable.name] for variable in schema.SCAN}
        geometry = ScanGeometry.of(times.astype(float), absence_of(status), scans, method.band)
        windows = ReferencePeriods(
            times, epochs(scans, len(times)), used, times >= layout.period.start, method.strategy
        )
        time_of_day = np.arange(len(times)) % layout.period.per_day
        radiance = layout.radiance()[method.band.name]
        return cls(layout, method, radiance, status, marks, scans["platform"], time_of_day, geometry, windows)
