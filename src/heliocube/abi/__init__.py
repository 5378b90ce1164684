"""Reading the files of the GOES-R Advanced Baseline Imager: L1b radiances, and L2 cloud and moisture imagery."""

from heliocube.abi.scans import open_scans

__all__ = ["open_scans"]
