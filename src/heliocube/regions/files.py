"""Areas from GeoJSON, GeoPackage, KML and shapefiles, in any CRS."""

import math
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import shapely

from heliocube._util import archives, text
from heliocube._util.errors import BadFileError, InputError, pick
from heliocube.geometry.grid import LONGITUDE_LATITUDE
from heliocube.regions.zone import Zone, joined, polygons_in, unwrapped

LARGEST_FILE = 500_000_000
_TEXT, _KML, _ZIPPED = (".geojson", ".json"), (".kml", ".kmz"), (".zip", ".kmz")
_PLAIN = (*_TEXT, ".gpkg", ".kml", ".shp", ".fgb")
ENDINGS = (*_PLAIN, *_ZIPPED)
_DRIVERS = "GeoJSON", "GeoJSONSeq", "TopoJSON", "ESRIJSON", "GPKG", "KML", "LIBKML", "ESRI Shapefile", "FlatGeobuf"
_RESAVE = "Save it again as GeoJSON, GeoPackage, KML or a zipped shapefile"
# A straight edge in a projection is a curve in degrees, and is followed in steps of so many metres.
_STEP_METRES, _MOST_STEPS = 1000, 1000
_GEOMETRY = re.compile(rb'"geometry"\s*:\s*\{')
_NAME_COLUMN = re.compile(r"name|nombre|nome|nom|label|title|zone|.*name.*")


def read_zones(path: str, layer: str | None = None, name_column: str | None = None) -> list[Zone]:
    """A zone for each feature that has an area. Those of the same name are numbered."""
    import pyogrio.errors

    try:
        with warnings.catch_warnings(action="ignore"):
            layers = {name: _features(path, *where) for name, where in _layers(path, layer).items()}
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, zipfile.BadZipFile, UnicodeError) as error:
        cause = re.sub(r"'?/vsimem/\S*|; It might help.*", "", str(error)).strip(" .")
        raise BadFileError(path, f"it cannot be read as a file of shapes ({cause})", _RESAVE) from error
    filled = {name: each for name, each in layers.items() if polygons_in(each[1])}
    if not filled:
        holds = "only points or lines" if any(map(_has_shapes, layers.values())) else "no shape"
        raise BadFileError(path, f"it holds {holds}, and so no area", "Draw the area as a polygon")
    # Google Earth makes a layer of each folder.
    if len(filled) > 1 and not path.lower().endswith(_KML):
        raise BadFileError(path, f"it has areas in the layers {', '.join(filled)}", "Choose one as the `layer`")
    zones, counts = list[Zone](), Counter[str]()
    for crs, shapes, columns in filled.values():
        to_degrees = _projection(path, crs, shapes)
        for name, shape in zip(_names(path, columns, name_column, len(shapes), len(zones)), shapes, strict=True):
            if polygons := polygons_in(shape):
                counts[name] += 1
                name += f" ({counts[name]})" if counts[name] > 1 else ""
                parts = (_valid(path, name, _in_degrees(path, each, to_degrees)) for each in polygons)
                zones.append(Zone(name, joined(parts)))
    return zones


def _has_shapes(features: tuple[Any, np.ndarray, Any]) -> bool:
    return bool(shapely.get_num_coordinates(features[1]).any())


def _layers(path: str, wanted: str | None) -> dict[str, tuple[str | bytes, str]]:
    """By name: what GDAL opens, and the layer in it."""
    import pyogrio.errors

    found: dict[str, tuple[str | bytes, str]] = {}
    for source in _sources(path):
        try:
            listed = pyogrio.list_layers(source)
        except pyogrio.errors.DataSourceError:
            if isinstance(source, str) and source.lower().endswith(".json"):  # a note beside the shapes in a zip
                continue
            raise
        for name, kind in listed:
            if kind is not None:  # a table without shapes
                found[name if name not in found else f"{name} ({len(found) + 1})"] = source, name
    return found if wanted is None else {wanted: pick(found, wanted, f"layer of {path}:")}


def _sources(path: str) -> Iterator[str | bytes]:
    file = Path(path)
    if not file.is_file():
        raise InputError(f"There is no file {path}. Check the path; a file of shapes must be on the local disk.")
    ending, size = file.suffix.lower(), file.stat().st_size
    if ending not in ENDINGS:
        raise BadFileError(path, "its ending is not that of a file of shapes", _RESAVE)
    if ending in _ZIPPED:
        with zipfile.ZipFile(path) as archive:
            members = [each for each in archive.infolist() if archives.is_shown(each.filename)]
        size = sum(each.file_size for each in members)
    if not 0 < size <= LARGEST_FILE:
        cause = f"it is larger than the limit of {LARGEST_FILE // 10**6} MB" if size else "it is empty"
        raise BadFileError(path, cause, "Save the shapes that you need into a new file")
    if ending in _ZIPPED:
        names = (each.filename for each in members)
        yield from (f"/vsizip/{{{path}}}/{name}" for name in names if name.lower().endswith(_PLAIN))
    else:
        # GDAL takes JSON only as UTF-8.
        yield text.decode(file.read_bytes()).strip().encode() if ending in _TEXT else path


def _features(path: str, source: str | bytes, layer: str) -> tuple[str | None, np.ndarray, dict[str, np.ndarray]]:
    """The CRS, the shapes and the columns."""
    import pyogrio.raw

    # GDAL names a layer in memory anew each time.
    chosen = layer if isinstance(source, str) or len(pyogrio.list_layers(source)) > 1 else None
    if (driver := pyogrio.read_info(source, chosen)["driver"]) not in _DRIVERS:
        raise BadFileError(path, f"it has the format {driver}", _RESAVE)
    about, _, shapes, fields = pyogrio.raw.read(source, chosen, force_2d=True, datetime_as_string=True)
    try:
        shapes = shapely.from_wkb(shapes, on_invalid="fix")
    except shapely.errors.GEOSException as error:
        raise BadFileError(path, f"a shape in it is broken ({error})", "Draw it again") from error
    # GDAL passes over what it cannot parse.
    if isinstance(source, bytes) and shapely.is_geometry(shapes).sum() < len(_GEOMETRY.findall(source)):
        remedy = "Check its `type`, and that its coordinates are numbers"
        raise BadFileError(path, "the geometry of a feature in it cannot be read", remedy)
    return about["crs"], shapes, dict(zip(about["fields"], fields, strict=True))


def _names(path: str, columns: dict[str, np.ndarray], wanted: str | None, count: int, before: int) -> list[str]:
    if wanted:
        cells = pick({key.lower(): each for key, each in columns.items()}, wanted.lower(), f"column of {path}:")
    else:
        texts = {key: each for key, each in columns.items() if any(isinstance(cell, str) and cell for cell in each)}
        likely = sorted((key for key in texts if _NAME_COLUMN.fullmatch(text.words(key))), key=len)
        unique = [key for key, each in texts.items() if len({*map(str, each)}) == count > 1]
        cells = texts[(likely or unique)[0]] if likely or unique else np.full(count, None)
    names = ("" if cell is None or np.any(cell != cell) else " ".join(str(cell).split()) for cell in cells)
    usual = Path(path).stem if count == 1 and not before else ""
    return [name or usual or f"zone {before + at}" for at, name in enumerate(names, 1)]


def _projection(path: str, crs: str | None, shapes: np.ndarray) -> pyproj.Transformer:
    parsed = pyproj.CRS(crs) if crs else None
    if parsed and parsed.is_projected:
        return pyproj.Transformer.from_crs(parsed, LONGITUDE_LATITUDE, always_xy=True)
    x, y = abs(shapely.get_coordinates(shapes)).max(axis=0)
    if x <= 90 < y <= 180:
        raise BadFileError(path, f"it has a latitude of {y:g}°, so its axes are swapped", "Put the longitude first")
    if not (x <= 360 and y <= 90):
        cause = f"its coordinates are not degrees, and it names {'no projected' if crs else 'no'} CRS"
        raise BadFileError(path, cause, "Save it with its CRS, which for a shapefile is the .prj file")
    source = parsed if parsed and parsed.is_geographic else LONGITUDE_LATITUDE
    return pyproj.Transformer.from_crs(source, LONGITUDE_LATITUDE, always_xy=True)


def _in_degrees(path: str, polygon: shapely.Polygon, to_degrees: pyproj.Transformer) -> shapely.Polygon:
    if (crs := to_degrees.source_crs) and crs.is_projected:
        step = _STEP_METRES / crs.axis_info[0].unit_conversion_factor
        polygon = polygon.segmentize(max(step, polygon.length / _MOST_STEPS)) if polygon.is_valid else polygon
    polygon = shapely.transform(polygon, to_degrees.transform, interleaved=False)
    if not np.isfinite(shapely.get_coordinates(polygon)).all():
        raise BadFileError(path, "a shape in it does not lie on the earth", "Check its CRS")
    return unwrapped(polygon)


def _valid(path: str, name: str, polygon: shapely.Polygon) -> shapely.Geometry:
    """A flaw that leaves the area in no doubt, such as a ring that touches itself, is mended."""
    if polygon.is_valid:
        return polygon
    mended = shapely.make_valid(polygon)
    if not (mended.area and math.isclose(mended.area, polygon.area, rel_tol=1e-4)):
        flaw, _, place = shapely.is_valid_reason(polygon).rstrip("]").partition("[")
        near = ", ".join(f"{float(each):.5f}" for each in place.split())
        cause = f"is invalid: {flaw.lower()} at {near}" if mended.area else "has no area"
        remedy = "Correct it, such as with Fix Geometries in QGIS or `ogr2ogr -makevalid`"
        raise BadFileError(path, f"its shape '{name}' {cause}", remedy)
    return mended
