"""collection.json: one STAC collection, whose assets are the cubes and the maps of an output."""

import contextlib
import json
import re
import warnings
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

from heliocube._util.errors import HeliocubeError, HeliocubeWarning, InputError
from heliocube.cube import Folder, locating, saving, schema
from heliocube.geometry.longitudes import wrapped
from heliocube.products.stac import contents
from heliocube.products.stac.contents import FILE
from heliocube.products.stac.datacube import Description, reference_system

if TYPE_CHECKING:
    import pystac

_MARK = "heliocube:origin"
# These follow the output. Any other field is the user's to edit, such as `license` and `providers`.
_RENEWED = "type", "stac_version", "description", "extent", "cube:dimensions", "cube:variables"
_ZARR = "application/vnd.zarr; version=2"


def save_collection(output: locating.Location, *, storage_options: dict[str, Any] | None = None) -> str:
    """Write or renew the STAC collection of an output.

    The file `collection.json` lists the cubes, maps, tables and reports that heliocube has written into the output.
    Every run of a pipeline renews it too. A licence, a title and other fields that you have added to it are kept.

    Parameters
    ----------
    output
        The path or URL of a pipeline's output, or of another folder with cubes of heliocube. A cube stands for the
        folder that holds it.
    storage_options
        Options for fsspec, such as the credentials of a bucket.

    Returns
    -------
    str
        The absolute path or the URL of `collection.json`.

    Raises
    ------
    HeliocubeError
        If the folder has no cube, or if its `collection.json` is damaged or was not written by heliocube.

    References
    ----------
    SpatioTemporal Asset Catalog (STAC) specification 1.1, <https://github.com/radiantearth/stac-spec>.

    STAC datacube extension 2.2, <https://github.com/stac-extensions/datacube>.

    Examples
    --------
    >>> import pystac
    >>> from heliocube import products
    >>> collection = pystac.Collection.from_file(products.save_collection("demo/output"))
    >>> collection.assets["irradiance.zarr"].href
    './irradiance.zarr'
    """
    folder = locating.folder_at(output, storage_options)
    return _save(folder.parent if contents.ending(folder.name) == "zarr" else folder)


def refresh(output: Folder, written: Folder | None = None) -> list[str]:
    """Renew the collection after work on an output. If that fails the work still counts, so it returns a note.

    `written` is the file or the folder that a command made. If that lies elsewhere, nothing is done.
    """
    if written and not f"{written}/".startswith(f"{output}/"):
        return []
    try:
        _save(output)
    except HeliocubeError as error:
        return [f"The STAC collection was not renewed. {error}"]
    return []


@contextlib.contextmanager
def renewed(output: Folder) -> Iterator[None]:
    """`refresh` at the end of a block, for a product whose result has no place for the note: it becomes a warning."""
    yield
    for note in refresh(output):
        warnings.warn(note, HeliocubeWarning, 3)


def _save(output: Folder) -> str:
    stored = _stored(output)
    assets = stored.get("assets", {})
    cubes, files = contents.find(output, assets)
    if not cubes:
        raise InputError(f"There is no cube in {output}. Give a pipeline's output.")
    new = _collection(output.name, cubes, files).to_dict(include_self_link=False, transform_hrefs=False)
    merged = new | stored | {key: new[key] for key in _RENEWED}
    merged["assets"] = new["assets"] | {key: each for key, each in assets.items() if not _is_found(key, each)}
    merged["stac_extensions"] = list(dict.fromkeys([*stored.get("stac_extensions", ()), *new["stac_extensions"]]))
    if merged != stored:
        output.write(FILE, json.dumps(merged, indent=1).encode())
    return str(output / FILE)


def _stored(output: Folder) -> dict[str, Any]:
    if (data := output.read(FILE)) is None:
        return {}
    if not saving.is_ours(data):
        raise InputError(f"{output / FILE} was not written by heliocube and is left alone. Rename it, or move it away.")
    cause = "its assets or its extensions are not as STAC has them"
    try:
        stored = json.loads(data)
        if all(isinstance(each["href"], str) for each in stored["assets"].values()):
            return stored | {"stac_extensions": [*map(str, stored["stac_extensions"])]}
    except ValueError as error:
        cause = f"it is not JSON ({error})"
    except (LookupError, TypeError, AttributeError):
        pass
    raise InputError(f"{output / FILE} is damaged: {cause}. Correct it, or remove it to have it written anew.")


def _href(path: str) -> str:
    return f"./{path}"


def _is_found(key: str, asset: dict[str, Any]) -> bool:
    """Whether the search of the output put it there, and not a user."""
    return asset["href"] == _href(key) and contents.ending(key) in (*contents.KINDS, "zarr")


def _collection(name: str, cubes: dict[str, Description], files: list[str]) -> "pystac.Collection":
    import pystac

    # The irradiance leads, or else the cube that is nearest to it.
    paths = sorted(cubes, key=lambda path: -locating.CUBES.index(path) if path in locating.CUBES else 1)
    main = cubes[paths[0]]
    title, source = main.attrs.get("title", name), main.attrs.get("source", "an unknown source")
    collection = pystac.Collection(
        id=re.sub(r"[^\w.-]+", "-", name) or "heliocube",
        title=name,
        description=f"{title}, from {source}. The assets are heliocube's Zarr cubes, and what it made from them.",
        extent=_extent(cubes),
        license="other",
        keywords=["solar resource", "irradiance"],
        extra_fields={_MARK: saving.SIGNATURE},
    )
    collection.clear_links()
    collection.add_link(pystac.Link(pystac.RelType.ROOT, _href(FILE), pystac.MediaType.JSON))
    _add_datacube(collection, main)
    for path in paths:
        attrs = cubes[path].attrs
        about = attrs.get("source") and f"From {attrs['source']}"
        collection.add_asset(path, asset := pystac.Asset(_href(path), attrs.get("title"), about, _ZARR, ["data"]))
        _add_datacube(asset, cubes[path])
        _add_projection(asset, cubes[path])
    for path in files:
        media_type, role = contents.KINDS[contents.ending(path)]
        collection.add_asset(path, pystac.Asset(_href(path), path.rpartition("/")[2], None, media_type, [role]))
    return collection


def _add_datacube(owner: "pystac.Collection | pystac.Asset", cube: Description) -> None:
    from pystac.extensions.datacube import DatacubeExtension, Dimension, Variable

    DatacubeExtension.ext(owner, add_if_missing=True).apply(  # type: ignore[type-var]
        {name: Dimension.from_dict(each) for name, each in cube.dimensions.items()},
        {name: Variable.from_dict(each) for name, each in cube.variables.items()},
    )


def _add_projection(asset: "pystac.Asset", cube: Description) -> None:
    from pystac.extensions.projection import ProjectionExtension

    if grid := cube.grid:
        system, side = reference_system(grid), grid.resolution
        crs: dict[str, Any] = {"epsg": system} if isinstance(system, int) else {"wkt2": system}
        ProjectionExtension.ext(asset, add_if_missing=True).apply(
            **crs, shape=list(grid.shape), transform=[side, 0, grid.west, 0, -side, grid.north]
        )


def _extent(cubes: dict[str, Description]) -> "pystac.Extent":
    import pystac

    # Totals, which lie in folders, and dynamic ranges may span a year or a month for one day of values.
    periods = {path: cube.period for path, cube in cubes.items() if cube.period}
    ends = [each for path, each in periods.items() if "/" not in path and path != schema.RANGE_CUBE] or periods.values()
    times = [datetime.fromtimestamp(each, UTC) for period in ends for each in period]
    interval = [min(times, default=None), max(times, default=None)]
    box = _enclosing([cube.bounds for cube in cubes.values() if cube.bounds] or [(-180, -90, 180, 90)])
    return pystac.Extent(pystac.SpatialExtent([box]), pystac.TemporalExtent([interval]))


def _enclosing(boxes: list[tuple[float, ...]]) -> list[float]:
    """As GeoJSON has it: across the date line, west is greater than east."""
    middles = [(box[0] + box[2]) / 2 for box in boxes]
    turns = [360 * round((middles[0] - middle) / 360) for middle in middles]
    west = min(box[0] + turn for box, turn in zip(boxes, turns, strict=True))
    east = max(box[2] + turn for box, turn in zip(boxes, turns, strict=True))
    west, east = (-180, 180) if east - west >= 360 else (wrapped(west), 180 - (180 - east) % 360)
    return [round(each, 6) for each in (west, min(box[1] for box in boxes), east, max(box[3] for box in boxes))]
