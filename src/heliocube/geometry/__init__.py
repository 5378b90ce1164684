"""Time slots, the sun, grids, the satellite's view of them, and resampling."""

from heliocube.geometry.geostationary import FixedGrid as FixedGrid
from heliocube.geometry.geostationary import Satellite as Satellite
from heliocube.geometry.grid import Box as Box
from heliocube.geometry.grid import Grid as Grid
