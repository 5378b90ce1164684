"""What a user gives as a grid or a series: files, or an xarray object."""

import functools
import os
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from heliocube._util.errors import InputError
from heliocube._util.xarray import xr
from heliocube.rasters import formats, opening, pieces, places
from heliocube.rasters.joining import joined

UNNAMED = "values"
_YEARS = np.datetime64("1678", "s"), np.datetime64("2262", "s")


@dataclass(frozen=True)
class Source:
    """`name` stands for it in messages. Each of the `datasets` comes with the file that holds it."""

    name: str
    datasets: list[tuple[str, xr.Dataset]]
    is_on_disk: bool = False

    @classmethod
    def of(cls, given: Any, name: str = "") -> "Source":
        """From a file, an archive, a folder or a pattern; or from a Dataset or a DataArray, which `name` describes."""
        if isinstance(given, Source):
            return given
        if isinstance(given, str | os.PathLike):
            return cls.of_files(formats.find(given), os.fspath(given))
        if isinstance(given, xr.DataArray):
            given = given.to_dataset(name=UNNAMED if given.name in (None, *given.coords) else given.name)
        return cls(name, [(name, places.labelled(given))])

    @classmethod
    def of_files(cls, files: Mapping[str, formats.Format], name: str) -> "Source":
        opened = ((path, each) for path, kind in files.items() for each in opening.datasets(path, kind))
        return cls(name, [(path, places.labelled(each)) for path, each in opened], is_on_disk=True)

    @property
    def attrs(self) -> dict[Any, Any]:
        return self.datasets[0][1].attrs if self.datasets else {}

    @functools.cached_property
    def variables(self) -> dict[str, xr.DataArray]:
        """Those of numbers, each as the first file has it."""
        found: dict[str, xr.DataArray] = {}
        for _, dataset in self.datasets:
            new = (key for key in dataset.data_vars if str(key) not in found and key != "valid_time")
            found |= {str(key): dataset[key] for key in new if dataset[key].dtype.kind in "fiub"}
        return found

    def named(self, names: Iterable[str]) -> str | None:
        """The variable that has the earliest of these lower-case names, as its own or as its standard name."""
        held = self.variables
        known = {str(each.attrs.get("standard_name")): key for key, each in reversed(held.items())}
        known |= {key.lower(): key for key in held}
        return next((known[name] for name in names if name in known), None)

    def only(self, others: Collection[str] = ()) -> str | None:
        """The one variable that it has, beside single numbers, unless that has one of these names."""
        held = self.variables
        names = [key for key, each in held.items() if each.ndim or len(held) == 1]
        return names[0] if len(names) == 1 and self.named(others) != names[0] else None

    def read(self, variable: str) -> xr.DataArray:
        """Lazily, over ascending `time` in the real calendar if it has times.

        The bounds of the times are the coordinates `pieces.START` and `pieces.END`. The attribute `calendar` names that
        of the files.
        """
        holding = [(path, each, key) for path, each in self.datasets for key in each.data_vars if str(key) == variable]
        parts = [piece for path, each, key in holding for piece in pieces.of_variable(each, key, path)]
        array = joined(parts) if self.is_on_disk or len(parts) > 1 else _with_time(parts[0])
        if not array.size:
            raise InputError(f"{self.name} has no valid dates. Check its times.")
        for name in array.coords:
            # What it names is left behind.
            array[name].attrs.pop("bounds", None)
        return array.assign_attrs(calendar=parts[0].calendar)

    def require_real_years(self, array: xr.DataArray) -> None:
        if "time" in array.dims and array["time"].dtype.kind == "M":
            first, last = array["time"].values[[0, -1]].astype("M8[s]")
            if first < _YEARS[0] or last >= _YEARS[1]:
                raise InputError(f"{self.name} has dates outside the limit of 1678 to 2261. Give a part within it.")


def _with_time(piece: pieces.Piece) -> xr.DataArray:
    """An array that is in memory or in Dask stays so."""
    if not piece.times:
        return piece.array
    array = piece.array.expand_dims("time") if piece.along is None else piece.array.rename({piece.along: "time"})
    array = array.assign_coords({key: ("time", each) for key, each in piece.times.items()}).transpose("time", ...)
    if (np.diff(stamps := piece.times["time"]) > np.timedelta64(0, "s")).all():
        return array
    order = np.argsort(stamps, kind="stable")
    return array.isel(time=order[~np.isnat(stamps[order])])
