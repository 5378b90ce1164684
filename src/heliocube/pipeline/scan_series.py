"""What the stages after the first know about the scans, without reading a pixel."""

from dataclasses import dataclass

import numpy as np

from heliocube._util import catalog
from heliocube.abi.imagery import is_one_scan, starts_of
from heliocube.cube import Quality, Status
from heliocube.engine.fingerprints import NONE, STALE, mix, of_rows
from heliocube.geometry.scans import ScanGeometry
from heliocube.pipeline.stages.radiance import Radiance

_ABSENCE = {Status.USED: 0, Status.REJECTED: Quality.REJECTED_FILE, Status.OUTSIDE: Quality.OUTSIDE_SCAN}


@dataclass(frozen=True)
class ScanSeries:
    """One entry for each slot of radiance.zarr. `files` are (slots, the estimator's bands).

    A slot's `status` is USED only if it has all of those bands, from one scan. `is_outdated` says that
    a scan should have been read again, but its file was gone or damaged.
    """

    status: np.ndarray
    files: np.ndarray
    is_outdated: np.ndarray
    geometry: ScanGeometry

    @classmethod
    def of(cls, radiance: Radiance) -> "ScanSeries":
        bands, tables = radiance.plan.estimator.bands, radiance.tables
        columns = list(map(radiance.bands.index, bands))
        each, files, inputs = (tables[name][:, columns] for name in ("status", "file", "offer"))
        status = np.where((each == Status.NIGHT).any(axis=1), np.uint8(Status.NIGHT), each.max(axis=1))
        if len(bands) > 1:
            used = np.flatnonzero(status == Status.USED)
            status[used[~is_one_scan(starts_of(files[used]))]] = Status.MISSING
        absence = np.array([_ABSENCE.get(each, Quality.MISSING_SCAN) for each in Status])[status]
        times = radiance.plan.scanned.times.astype(float)
        return cls(
            status,
            files,
            (inputs == STALE).any(axis=1),
            ScanGeometry.of(times, absence, tables, catalog.band(bands[0])),
        )

    def of_first_band(self) -> np.ndarray:
        """A fingerprint of each used slot's file."""
        fingerprints, is_used = np.full(len(self.status), NONE, np.uint64), self.status == Status.USED
        fingerprints[is_used] = of_rows(self.files[is_used, 0].tolist())
        return np.where(self.is_outdated, mix(fingerprints), fingerprints)

    def of_all_bands(self) -> np.ndarray:
        fingerprints = of_rows(self.files)
        return np.where(self.is_outdated, mix(fingerprints), fingerprints)
