"""REST2, version 5 (Gueymard 2008): two bands, split at 0.7 µm, each with its own transmittances.

The `bsrn` package has the same model, and is its oracle in the tests. It works in complex numbers on a table with a
row for each value, which is too slow for a grid.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from heliocube._util.curves import polynomial
from heliocube._util.kernels import fused
from heliocube.clearsky.ineichen import SOLAR_CONSTANT
from heliocube.geometry import sun

_NITROGEN_DIOXIDE = 0.0002  # atm-cm
# The air mass of diffuse light.
_DIFFUSE_PATH = 1.66

Terms = Sequence[np.ndarray | float]


def _ratio(x: np.ndarray | float, above: Terms, below: Terms) -> np.ndarray:
    """Of two polynomials, whose terms are given from the constant up."""
    return polynomial(x, above) / polynomial(x, below)


_G1 = _ratio(_NITROGEN_DIOXIDE, (0.17499, 41.654, -2146.4), (1, 0, 22295))
_G2 = _ratio(_NITROGEN_DIOXIDE, (0, -1.2134, 59.324), (1, 0, 8847.8))
_G3 = _ratio(_NITROGEN_DIOXIDE, (0.17499, 61.658, 9196.4), (1, 0, 74109))


class Band(NamedTuple):
    """The terms of one band that do not depend on the sun. Letters are those of the paper.

    Attributes:
        top: The band's share of the extraterrestrial irradiance.
        beta, alpha: Ångström's turbidity and exponent.
        gases: The terms of ozone (f) and water (h) in the visible band, and of water (c) in the infrared.
        wavelength: Those of the aerosol's effective wavelength: d, or e.
        echo: What light that goes to and fro between the ground and the sky multiplies GHI by.
    """

    top: np.ndarray
    beta: np.ndarray
    alpha: np.ndarray
    gases: tuple[np.ndarray, ...]
    wavelength: tuple[np.ndarray, ...]
    echo: np.ndarray


class _Paths(NamedTuple):
    """The cosine of the zenith, the optical masses, and the share of the aerosol's scattered light that goes down."""

    cosine: np.ndarray
    air: np.ndarray
    pressed_air: np.ndarray
    ozone: np.ndarray
    water: np.ndarray
    aerosol: np.ndarray
    forward: np.ndarray


@fused
def terms_of(
    orbit: np.ndarray, aod: np.ndarray, alpha: np.ndarray, ozone: np.ndarray, water: np.ndarray, albedo: np.ndarray
) -> tuple[Band, Band]:
    """Of the visible and the infrared band. The aerosol's depth is at 550 nm, ozone in atm-cm and water in cm."""
    top, beta, water = SOLAR_CONSTANT * orbit, np.minimum(aod * np.power(0.55, alpha), 1.1), np.minimum(water, 10)
    f1 = _ratio(ozone, (0, 10.979, -8.5421), (1, 2.0115, 40.189))
    f2 = _ratio(ozone, (0, -0.027589, -0.005138), (1, -2.4857, 13.942))
    f3 = _ratio(ozone, (0, 10.995, -5.5001), (1, 1.6784, 42.406))
    h1 = _ratio(water, (0, 0.065445, 0.00029901), (1, 1.2728))
    h2 = _ratio(water, (0, 0.065687, 0.0013218), (1, 1.2008))
    d0 = 0.57664 - 0.024743 * alpha
    d1 = _ratio(alpha, (0.093942, -0.2269, 0.12848), (1, 0.6418))
    d2 = _ratio(alpha, (-0.093819, 0.36668, -0.12775), (1, -0.11651))
    d3 = _ratio(alpha, (0, 0.15232, -0.087214, 0.012664), (1, -0.90454, 0.26167))
    sky_albedo = _ratio(
        beta,
        (0.13363 + 0.00077358 * alpha, _ratio(alpha, (0.37567, 0.22946), (1, -0.10832))),
        (1, _ratio(alpha, (0.84057, 0.68683), (1, -0.08158))),
    )
    visible = Band(0.46512 * top, beta, alpha, (f1, f2, f3, h1, h2), (d0, d1, d2, d3), 1 / (1 - albedo * sky_albedo))

    c1 = _ratio(water, (0, 19.566, -1.6506, 1.0672), (1, 5.4248, 1.6005))
    c2 = _ratio(water, (0, 0.50158, -0.14732, 0.047584), (1, 1.1811, 1.0699))
    c3 = _ratio(water, (0, 21.286, -0.39232, 1.2692), (1, 4.8318, 1.412))
    c4 = _ratio(water, (0, 0.70992, -0.23155, 0.096514), (1, 0.44907, 0.75425))
    e0 = _ratio(alpha, (1.183, -0.022989, 0.020829), (1, 0.11133))
    e1 = _ratio(alpha, (-0.50003, -0.18329, 0.23835), (1, 1.6756))
    e2 = _ratio(alpha, (-0.50001, 1.1414, 0.0083589), (1, 11.168))
    e3 = _ratio(alpha, (-0.70003, -0.73587, 0.51509), (1, 4.7665))
    sky_albedo = _ratio(
        beta,
        (0.010191 + 0.00085547 * alpha, _ratio(alpha, (0.14618, 0.062758), (1, -0.19402))),
        (1, _ratio(alpha, (0.58101, 0.17426), (1, -0.17586))),
    )
    return visible, Band(0.51951 * top, beta, alpha, (c1, c2, c3, c4), (e0, e1, e2, e3), 1 / (1 - albedo * sky_albedo))


def rest2(
    position: sun.Position, relative_pressure: np.ndarray, bands: tuple[Band, Band]
) -> tuple[np.ndarray, np.ndarray]:
    """GHI and DNI in W/m²."""
    paths = _paths(position, relative_pressure)
    (ghi, dni), infrared = _visible(paths, bands[0]), _infrared(paths, bands[1])
    ghi += infrared[0]
    dni += infrared[1]
    return ghi, dni


@fused
def _paths(position: sun.Position, relative_pressure: np.ndarray) -> _Paths:
    cosine, zenith = np.maximum(position.cos_apparent_zenith, 0), np.clip(90 - position.apparent_elevation, 1e-6, 90)
    air = _optical_mass(cosine, zenith, 0.48353, 0.095846, 96.741, 1.754)
    ozone = _optical_mass(cosine, zenith, 1.0651, 0.6379, 101.8, 2.2694)
    water = _optical_mass(cosine, zenith, 0.10648, 0.11423, 93.781, 1.9203)
    aerosol = _optical_mass(cosine, zenith, 0.16851, 0.18198, 95.318, 1.9542)
    return _Paths(cosine, air, air * relative_pressure, ozone, water, aerosol, 1 - np.exp(-0.6931 - 1.8326 * cosine))


def _optical_mass(cosine: np.ndarray, zenith: np.ndarray, a: float, b: float, c: float, d: float) -> np.ndarray:
    return 1 / (cosine + a * np.exp(b * np.log(zenith) - d * np.log(c - zenith)))


@fused
def _visible(paths: _Paths, band: Band) -> tuple[np.ndarray, np.ndarray]:
    (f1, f2, f3, h1, h2), (d0, d1, d2, d3), air, path = band.gases, band.wavelength, paths.pressed_air, paths.aerosol
    rayleigh = _ratio(air, (1, 1.8169, -0.033454), (1, 2.063, 0.31978))
    gases = _ratio(air, (1, 0.95885, 0.012871), (1, 0.96321, 0.015455)) * _ratio(paths.ozone, (1, f1, f2), (1, f3))
    vapours = _visible_vapour(paths.water, h1, h2), _visible_vapour(_DIFFUSE_PATH, h1, h2)
    wavelength = _ratio(np.log1p(path * band.beta), (d0, d1, d2), (1, 0, d3))
    depth = band.beta * np.power(np.clip(wavelength, 0.29, 0.7), -band.alpha)
    g0 = _ratio(path, (3.715, 0.368, 0.036294), (1, 0, 0.0009391))
    g1 = _ratio(path, (-0.164, -0.72567, 0.20701), (1, 0, 0.0019012))
    g2 = _ratio(path, (-0.052288, 0.31902, 0.17871), (1, 0, 0.0069592))
    back = 0.5 * polynomial(paths.air, (0.89013, -0.0049558, 4.5721e-5))
    return _fluxes(paths, band, rayleigh, gases, vapours, depth, 0.92, back, _ratio(depth, (g0, g1), (1, g2)))


def _visible_vapour(path: np.ndarray | float, h1: np.ndarray, h2: np.ndarray) -> np.ndarray:
    """The transmittance of water and of nitrogen dioxide."""
    return _ratio(path, (1, h1), (1, h2)) * np.minimum(_ratio(path, (1, _G1, _G2), (1, _G3)), 1)


@fused
def _infrared(paths: _Paths, band: Band) -> tuple[np.ndarray, np.ndarray]:
    (c1, c2, c3, c4), (e0, e1, e2, e3), air, path = band.gases, band.wavelength, paths.pressed_air, paths.aerosol
    rayleigh = _ratio(air, (1, -0.010394), (1, 0, -0.00011042))
    gases = _ratio(air, (1, 0.27284, -0.00063699), (1, 0.30306))
    vapours = _ratio(paths.water, (1, c1, c2), (1, c3, c4)), _ratio(_DIFFUSE_PATH, (1, c1, c2), (1, c3, c4))
    # The fit has a pole for coarse aerosol under a low sun. An effective wavelength lies within its band.
    wavelength = np.nan_to_num(_ratio(np.log1p(path * band.beta), (e0, e1, e2), (1, e3)))
    depth, steep = band.beta * np.power(np.clip(wavelength, 0.7, 4), -band.alpha), path * np.sqrt(path)
    h0 = polynomial(path, (3.4352, 0.65267, 0.00034328)) / (1 + 0.034388 * steep)
    h1 = polynomial(path, (1.231, -1.63853, 0.20667)) / (1 + 0.1451 * steep)
    h2 = polynomial(path, (0.8889, -0.55063, 0.50152)) / (1 + 0.14865 * steep)
    return _fluxes(paths, band, rayleigh, gases, vapours, depth, 0.84, 0.5, _ratio(depth, (h0, h1), (1, h2)))


def _fluxes(
    paths: _Paths,
    band: Band,
    rayleigh: np.ndarray,
    gases: np.ndarray,
    vapours: tuple[np.ndarray, np.ndarray],
    depth: np.ndarray,
    single_scattering: float,
    back: np.ndarray | float,
    multiple: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """GHI and DNI of one band, from its transmittances and the aerosol's depth.

    `vapours` are of the beam and of diffuse light. `back` is the share of Rayleigh's light that goes down, and
    `multiple` the correction for multiple scattering.
    """
    top, quarter_depth = band.top * gases, paths.aerosol * depth / 4
    fourth_root = np.exp(-quarter_depth)
    beam = top * rayleigh * vapours[0] * (fourth_root**2) ** 2
    scattered = back * (1 - rayleigh) * fourth_root
    scattered = scattered + paths.forward * multiple * rayleigh * (1 - np.exp(-single_scattering * quarter_depth))
    return paths.cosine * (beam + top * vapours[1] * scattered) * band.echo, beam
