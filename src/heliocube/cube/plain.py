"""Stores that xarray writes, for results that do not lie on one of our grids."""

import contextlib
import json
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from heliocube._util.errors import InputError, StorageError
from heliocube._util.version import __version__
from heliocube.cube import locating, schema, store

if TYPE_CHECKING:
    import xarray as xr


class Plain:
    """It replaces only an earlier store of the same `title`, and only when it has something to write."""

    def __init__(self, target: locating.Location, options: dict[str, Any] | None, title: str) -> None:
        self.folder, self._title, self._is_begun = locating.folder_at(target, options), title, False
        locating.require_own_name(self.folder.location.rpartition("/")[2], "")
        self._earlier = store.read_attrs(self.folder) or {}
        if self._earlier.get("title", title) != title:
            raise InputError(f"{self.folder} is another kind of cube, and is left alone. Choose another name.")
        self._where: dict[str, Any] = {
            "zarr_format": 2,
            "storage_options": None if self.folder.is_local else self.folder.options,
        }

    def add(self, dataset: "xr.Dataset", dim: str, chunks: dict[Any, tuple[int, ...]]) -> None:
        """The first call makes the store, and later ones append along `dim`."""
        marks = {"heliocube_format": schema.FORMAT_VERSION, "heliocube_version": __version__, "title": self._title}
        dataset = dataset.assign_attrs(marks, is_complete=False, variables=list(map(str, dataset.variables)))
        with self._explained():
            if self._is_begun:
                dataset.to_zarr(self.folder.location, append_dim=dim, consolidated=False, **self._where)
                return
            self.folder.remove(store.own_keys(self.folder, self._earlier.get("variables", [])))
            self.folder.write(".zattrs", json.dumps(dataset.attrs).encode())
            for name, variable in (dataset := dataset.copy()).variables.items():
                own = {key: value for key, value in variable.encoding.items() if key == "grid_mapping"}
                own |= {"chunks": chunks[name]} if name in chunks else {}
                own |= schema.TIME_ATTRS | {"dtype": "int64"} if variable.dtype.kind == "M" else {}
                variable.encoding = own | {"chunk_key_encoding": {"name": "v2", "separator": "/"}}
            dataset.to_zarr(self.folder.location, mode="a", consolidated=False, **self._where)
        self._is_begun = True

    def finish(self) -> None:
        """The attribute `is_complete` and the consolidated metadata come last."""
        import zarr

        with self._explained():
            group = zarr.open_group(self.folder.location, mode="r+", use_consolidated=False, **self._where)
            group.attrs["is_complete"] = True
            zarr.consolidate_metadata(group.store, zarr_format=2)

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise StorageError(
                f"Cannot write {self.folder}: {error}. Make room or choose another place, and write it again."
            ) from error
