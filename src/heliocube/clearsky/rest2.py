"""REST2, version 5 (Gueymard 2008): two bands, split at 0.7 µm, each with its own transmittances.

The `bsrn` package has the same model, and is its oracle in the tests. It works in complex numbers on a table with a
row for each value, which is too slow for a grid.
"""

import functools
from collections.abc import Callable, Sequence

import numpy as np

from heliocube.clearsky.ineichen import SOLAR_CONSTANT
from heliocube.geometry import sun

_NITROGEN_DIOXIDE = 0.0002  # atm-cm
# The air mass of diffuse light.
_DIFFUSE_PATH = 1.66

Terms = Sequence[np.ndarray | float]


def rest2(
    position: sun.Position,
    relative_pressure: np.ndarray,
    orbit: np.ndarray,
    aod: np.ndarray,
    angstrom: np.ndarray,
    ozone: np.ndarray,
    water: np.ndarray,
    albedo: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """GHI and DNI in W/m². The aerosol's depth is at 550 nm, ozone in atm-cm and water in cm."""
    cosine, at = np.maximum(position.cos_apparent_zenith, 0), position.apparent_index
    beta, water = np.minimum(aod * 0.55**angstrom, 1.1), np.minimum(water, 10)
    air = _AIR_PATH(at) * relative_pressure
    forward = 1 - np.exp(-0.6931 - 1.8326 * cosine)
    ghi, dni = np.zeros_like(cosine), np.zeros_like(cosine)
    for share, single_scattering, band in ((0.46512, 0.92, _visible), (0.51951, 0.84, _infrared)):
        rayleigh, gases, vapour, depth, back, multiple, sky_albedo = band(at, air, beta, angstrom, ozone, water)
        top, slant = share * SOLAR_CONSTANT * orbit * gases, _AEROSOL_PATH(at) * depth
        beam = top * rayleigh * vapour(_WATER_PATH(at)) * np.exp(-slant)
        scattered = back * (1 - rayleigh) * np.exp(-slant / 4)
        scattered += forward * multiple * rayleigh * (1 - np.exp(-single_scattering * slant / 4))
        ghi += cosine * (beam + top * vapour(_DIFFUSE_PATH) * scattered) / (1 - albedo * sky_albedo)
        dni += beam
    return ghi, dni


def _ratio(x: np.ndarray | float, above: Terms, below: Terms) -> np.ndarray:
    """Of two polynomials, whose terms are given from the constant up."""
    numerator, denominator = (
        functools.reduce(lambda total, term: total * x + term, each[::-1]) for each in (above, below)
    )
    return np.asarray(numerator / denominator)


def _path(a: float, b: float, c: float, d: float) -> Callable[[np.ndarray], np.ndarray]:
    return sun.COSINE.tabulate(functools.partial(_optical_mass, a, b, c, d))


def _optical_mass(a: float, b: float, c: float, d: float, cosine: np.ndarray) -> np.ndarray:
    cosine = np.maximum(cosine, 0)
    zenith = 90 - sun.elevation(cosine)
    return 1 / (cosine + a * zenith**b / (c - zenith) ** d)


_AEROSOL_PATH, _WATER_PATH = _path(0.16851, 0.18198, 95.318, 1.9542), _path(0.10648, 0.11423, 93.781, 1.9203)
_OZONE_PATH, _AIR_PATH = _path(1.0651, 0.6379, 101.8, 2.2694), _path(0.48353, 0.095846, 96.741, 1.754)

# The transmittances of Rayleigh scattering, of fixed gases, and of variable ones along a path; the aerosol's depth;
# the share of Rayleigh's light that goes down; the correction for multiple scattering; the sky's albedo.
_Band = tuple[
    np.ndarray, np.ndarray, Callable[[np.ndarray | float], np.ndarray], np.ndarray, np.ndarray, np.ndarray, np.ndarray
]


def _visible(
    at: np.ndarray, air: np.ndarray, beta: np.ndarray, alpha: np.ndarray, ozone: np.ndarray, water: np.ndarray
) -> _Band:
    f1 = _ratio(ozone, (0, 10.979, -8.5421), (1, 2.0115, 40.189))
    f2 = _ratio(ozone, (0, -0.027589, -0.005138), (1, -2.4857, 13.942))
    f3 = _ratio(ozone, (0, 10.995, -5.5001), (1, 1.6784, 42.406))
    gases = _ratio(air, (1, 0.95885, 0.012871), (1, 0.96321, 0.015455)) * _ratio(_OZONE_PATH(at), (1, f1, f2), (1, f3))
    g1 = float(_ratio(_NITROGEN_DIOXIDE, (0.17499, 41.654, -2146.4), (1, 0, 22295)))
    g2 = float(_ratio(_NITROGEN_DIOXIDE, (0, -1.2134, 59.324), (1, 0, 8847.8)))
    g3 = float(_ratio(_NITROGEN_DIOXIDE, (0.17499, 61.658, 9196.4), (1, 0, 74109)))
    h1, h2 = _ratio(water, (0, 0.065445, 0.00029901), (1, 1.2728)), _ratio(water, (0, 0.065687, 0.0013218), (1, 1.2008))

    def vapour(path: np.ndarray | float) -> np.ndarray:
        return _ratio(path, (1, h1), (1, h2)) * np.minimum(_ratio(path, (1, g1, g2), (1, g3)), 1, dtype=np.float32)

    path = _AEROSOL_PATH(at)
    d1 = _ratio(alpha, (0.093942, -0.2269, 0.12848), (1, 0.6418))
    d2 = _ratio(alpha, (-0.093819, 0.36668, -0.12775), (1, -0.11651))
    d3 = _ratio(alpha, (0, 0.15232, -0.087214, 0.012664), (1, -0.90454, 0.26167))
    wavelength = _ratio(np.log1p(path * beta), (0.57664 - 0.024743 * alpha, d1, d2), (1, 0, d3))
    depth = beta * np.clip(wavelength, 0.29, 0.7) ** -alpha
    multiple = _ratio(
        depth,
        (
            _ratio(path, (3.715, 0.368, 0.036294), (1, 0, 0.0009391)),
            _ratio(path, (-0.164, -0.72567, 0.20701), (1, 0, 0.0019012)),
        ),
        (1, _ratio(path, (-0.052288, 0.31902, 0.17871), (1, 0, 0.0069592))),
    )
    sky_albedo = _ratio(
        beta,
        (0.13363 + 0.00077358 * alpha, _ratio(alpha, (0.37567, 0.22946), (1, -0.10832))),
        (1, _ratio(alpha, (0.84057, 0.68683), (1, -0.08158))),
    )
    rayleigh = _ratio(air, (1, 1.8169, -0.033454), (1, 2.063, 0.31978))
    back = _ratio(_AIR_PATH(at), (0.89013, -0.0049558, 4.5721e-5), (2,))
    return rayleigh, gases, vapour, depth, back, multiple, sky_albedo


def _infrared(
    at: np.ndarray, air: np.ndarray, beta: np.ndarray, alpha: np.ndarray, _: np.ndarray, water: np.ndarray
) -> _Band:
    c1 = _ratio(water, (0, 19.566, -1.6506, 1.0672), (1, 5.4248, 1.6005))
    c2 = _ratio(water, (0, 0.50158, -0.14732, 0.047584), (1, 1.1811, 1.0699))
    c3 = _ratio(water, (0, 21.286, -0.39232, 1.2692), (1, 4.8318, 1.412))
    c4 = _ratio(water, (0, 0.70992, -0.23155, 0.096514), (1, 0.44907, 0.75425))
    path = _AEROSOL_PATH(at)
    e0 = _ratio(alpha, (1.183, -0.022989, 0.020829), (1, 0.11133))
    e1 = _ratio(alpha, (-0.50003, -0.18329, 0.23835), (1, 1.6756))
    e2 = _ratio(alpha, (-0.50001, 1.1414, 0.0083589), (1, 11.168))
    e3 = _ratio(alpha, (-0.70003, -0.73587, 0.51509), (1, 4.7665))
    # The fit has a pole for coarse aerosol under a low sun. An effective wavelength lies within its band.
    with np.errstate(divide="ignore", invalid="ignore"):
        wavelength = np.nan_to_num(_ratio(np.log1p(path * beta), (e0, e1, e2), (1, e3)))
    depth, steep = beta * np.clip(wavelength, 0.7, 4) ** -alpha, path * np.sqrt(path)
    multiple = _ratio(
        depth,
        (
            _ratio(path, (3.4352, 0.65267, 0.00034328), (1 + 0.034388 * steep,)),
            _ratio(path, (1.231, -1.63853, 0.20667), (1 + 0.1451 * steep,)),
        ),
        (1, _ratio(path, (0.8889, -0.55063, 0.50152), (1 + 0.14865 * steep,))),
    )
    sky_albedo = _ratio(
        beta,
        (0.010191 + 0.00085547 * alpha, _ratio(alpha, (0.14618, 0.062758), (1, -0.19402))),
        (1, _ratio(alpha, (0.58101, 0.17426), (1, -0.17586))),
    )
    rayleigh = _ratio(air, (1, -0.010394), (1, 0, -0.00011042))
    gases = _ratio(air, (1, 0.27284, -0.00063699), (1, 0.30306))
    vapour = functools.partial(_ratio, above=(1, c1, c2), below=(1, c3, c4))
    return rayleigh, gases, vapour, depth, np.array(0.5, np.float32), multiple, sky_albedo
