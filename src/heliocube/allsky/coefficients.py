"""All that was fitted to measurements. `python benchmarks/fit_allsky.py` prints these values."""

from typing import NamedTuple


class Coefficients(NamedTuple):
    """The first four are fitted to GHI at Desert Rock, and the others to the sizes of the errors.

    Attributes:
        cloud_brightness: Of the thickest cloud, over that of a flat and endless one.
        backscatter: The change in that for a unit of the cosine of the phase angle.
        cloud_blueness: The reflectance that the thickest cloud has in the visible band over the near infrared.
        sunlit_contrast: Ground counts as fully lit from this share of its clear contrast between two bands.
        clear_error: The uncertainty of a clear sky's GHI, as a share of it.
        cloud_error: Scales what cloud adds to that.
        clear_beam_error: The uncertainty of a clear sky's DNI, as a share of it.
        cloud_beam_error: Scales what the uncertainty of the cloud adds to that.
    """

    cloud_brightness: float = 0.998
    backscatter: float = -0.225
    cloud_blueness: float = 0.0264
    sunlit_contrast: float = 0.829
    clear_error: float = 0.0317
    cloud_error: float = 0.239
    clear_beam_error: float = 0.0563
    cloud_beam_error: float = 2.55
