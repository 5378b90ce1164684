"""Longitudes, however they are counted, and the time of day that goes with them."""

from typing import Any

from heliocube.geometry.slots import HOUR, SECONDS_PER_DEGREE


def wrapped(longitude: Any, middle: float = 0) -> Any:
    """Counted so that it lies within 180° of `middle`."""
    return (longitude - middle + 180) % 360 - 180 + middle


def solar_ahead(longitude: Any) -> Any:
    """The seconds by which mean solar time is ahead of UTC. Longitudes may run from 0 or from −180."""
    return wrapped(longitude) * SECONDS_PER_DEGREE


def meridian_hours(longitude: float) -> int:
    """The hours by which the time of the nearest standard meridian is ahead of UTC."""
    return round(longitude * SECONDS_PER_DEGREE / HOUR)
