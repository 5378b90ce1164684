"""The run, the step and the span of each slice of a netCDF variable."""

import re
from collections import defaultdict
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from heliocube._util.errors import BadFileError
from heliocube.cube.weather import AVERAGED
from heliocube.geometry.slots import DAY, HOUR
from heliocube.nwp import models, units
from heliocube.nwp.netcdf_fields import Selection, cell_method, coordinates, statistic

if TYPE_CHECKING:
    import xarray as xr

_REFERENCE = re.compile(r"(?i)(forecast_)?ref(erence)?_?time\d*|init(ial)?(_?time)?|run(_?time)?")
_STEP = re.compile(r"(?i)step|lead(_?time)?|forecast_(period|hour)|timeOffset\d*")
# wgrib2's `reference_time_type` for analyses of several runs. It is 0 or less for forecasts of several.
_ANALYSES = 2
_LONGEST_RUN, _USUAL_MEAN_HOURS = 16 * DAY, 6
# xarray stores a missing time as the least 64-bit integer.
_NOT_A_TIME = -9e18
_CALENDARS = "standard", "gregorian", "proleptic_gregorian"


class Slice(NamedTuple):
    """Times are in seconds, and `interval` is 0 unless it is a mean."""

    selection: Selection
    reference: int
    step: int
    interval: int


class Times:
    """Those of one variable. `notes` say what had to be assumed."""

    def __init__(self, path: str, file: "xr.Dataset", name: str, dims: list[str]) -> None:
        """`dims` are those of the variable that are neither horizontal nor vertical."""
        self._path, self._file, self._name = path, file, name
        self._sizes = {dim: file.sizes[dim] for dim in dims}
        self._axes: dict[str, str] = {}
        for each in coordinates(file, name):
            if set(file.variables[each].dims) <= set(dims) and (role := _role(each, file.variables[each].attrs)):
                self._axes.setdefault(role, each)
        self.notes: list[str] = []

    def slices(self, field: str, model: str) -> list[Slice]:
        """None of a variable that is a total, a least or a greatest value."""
        kind, stated = statistic(self._file, self._name)
        if kind not in ("", "instant", "mean"):
            return []
        reference, step = self._runs_and_steps()
        interval = np.zeros_like(step)
        if (hours := f"{self._name}_interval") in self._file.variables:  # as we write it
            interval = self._spread(self._file.variables[hours].astype(float) * HOUR)
        elif (kind == "mean" or (not kind and field in AVERAGED)) and (bounds := self._bounds(reference)):
            step, interval = bounds[1], bounds[1] - bounds[0]
            if not kind and interval.any():
                self.notes.append("Its times have bounds, so radiation and cloud were taken as means between them.")
        elif kind == "mean" and (begins := self._by_gdal("GRIB_FORECAST_SECONDS")) is not None:
            interval = step - begins
        elif kind == "mean":
            interval = np.full_like(step, stated) if stated else self._assumed_spans(reference, step, model)
        elif not kind and field in AVERAGED and "lacking" not in self._file.variables:  # ours would say so
            self.notes.append(
                "It does not say whether radiation and cloud are means, so they were taken as of the moment. If they "
                "are means, use the GRIB files, or add time bounds."
            )
        return [
            Slice(
                dict(zip(self._sizes, at, strict=True)),
                *(round(float(each[at])) for each in (reference, step, interval)),
            )
            for at in np.ndindex(step.shape)
            if np.isfinite(reference[at] + step[at] + interval[at])
        ]

    def _runs_and_steps(self) -> tuple[np.ndarray, np.ndarray]:
        described = {dim for name in self._axes.values() for dim in self._file.variables[name].dims}
        if loose := [dim for dim, size in self._sizes.items() if size > 1 and dim not in described]:
            cause = f"{self._name} has the dimension {loose[0]}, which is neither a time nor a known level"
            raise BadFileError(self._path, cause, "Select one place on it, or join the files along their times")
        reference, step, valid = (self._seconds(self._axes.get(role)) for role in ("reference", "step", "valid"))
        if reference is None and valid is not None and step is not None:
            # Without its attributes, cfgrib's `time` is known only by the step beside it.
            is_start = self._axes["valid"] == "time" and "standard_name" not in self._file.variables["time"].attrs
            reference = valid if is_start else valid - step
        if reference is None:
            reference = self._stated_reference(valid)
        if step is None and valid is None:
            valid = self._stated_time()
        if step is None:
            step = valid - reference
        return self._spread(reference), self._spread(step)

    def _stated_reference(self, valid: Any) -> Any:
        """From an attribute, the file's name or the start of its count of time."""
        attrs = self._file.variables[self._axes["valid"]].attrs if "valid" in self._axes else {}
        if "reference_time" in attrs:
            if (kind := attrs.get("reference_time_type", 3)) <= 0:
                cause = "it holds several runs, and wgrib2 does not record which step is of which"
                raise BadFileError(self._path, cause, "Give wgrib2 one run at a time")
            return valid if kind == _ANALYSES else float(attrs["reference_time"])
        if (by_gdal := self._by_gdal("GRIB_REF_TIME")) is not None:
            return by_gdal
        if valid is not None:
            guesses = {"name": models.run_in_name(self._path), "unit of time": _dates(np.zeros(()), attrs)}
            for source, run in guesses.items():
                if run is not None and run <= valid.min() and valid.max() <= run + _LONGEST_RUN:
                    self.notes.append(f"It does not record its run, so the start of that was taken from its {source}.")
                    return float(run)
        cause = "it does not say when its run began" if valid is not None else f"{self._name} has no time"
        raise BadFileError(self._path, cause, "Save it again with its coordinates for the reference time and the step")

    def _stated_time(self) -> float:
        if (by_gdal := self._by_gdal("GRIB_VALID_TIME")) is None:
            cause = "it has the start of its run, but neither a step nor a valid time"
            raise BadFileError(self._path, cause, "Save it again with one of these coordinates")
        return by_gdal

    def _by_gdal(self, key: str) -> float | None:
        stated = self._file.variables[self._name].attrs.get(key)
        return None if stated is None else float(str(stated).split()[0])

    def _seconds(self, name: str | None, like: str | None = None) -> Any:
        """Since 1970 for dates. Bounds may have their unit from the coordinate that they are `like`."""
        if name is None:
            return None
        variable = self._file.variables[name]
        attrs = self._file.variables[like or name].attrs | variable.attrs
        values, unit = variable.values.astype(float), str(attrs.get("units", "hours"))
        if scale := units.conversion(unit, "s"):
            return variable.copy(data=np.where(values < _NOT_A_TIME, np.nan, values * scale[0]))
        if (dates := _dates(values, attrs)) is None:
            cause = f"its {name} is in '{unit}', which gives no times of the ordinary calendar"
            raise BadFileError(self._path, cause, "Give it a unit such as 'hours since 2024-01-31 12:00'")
        return variable.copy(data=dates)

    def _spread(self, values: Any) -> np.ndarray:
        from heliocube._util.xarray import xr

        variable = values if isinstance(values, xr.Variable) else xr.Variable((), values)
        return np.array(variable.set_dims(self._sizes).transpose(*self._sizes), float)

    def _bounds(self, reference: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
        """As steps."""
        for role in ("step", "valid"):
            axis = self._axes.get(role, "")
            stated = self._file.variables[axis].attrs.get("bounds") if axis else None
            names = [each for each in (stated, f"{axis}_bounds", f"{axis}_bnds") if each in self._file.variables]
            if names and len(ends := set((both := self._seconds(names[0], axis)).dims) - self._sizes.keys()) == 1:
                origin = reference if role == "valid" else 0
                first, last = both.min(*ends, skipna=False), both.max(*ends, skipna=False)
                return self._spread(first) - origin, self._spread(last) - origin
        return None

    def _assumed_spans(self, reference: np.ndarray, step: np.ndarray, model: str) -> np.ndarray:
        """NCEP's own means run on until they begin anew. Those of other makers are taken to lie end to end."""
        remedy = "Use the GRIB files, or add time bounds, to be sure."
        if not cell_method(self._file, self._name):
            hours = models.entry(model).get("mean_hours", _USUAL_MEAN_HOURS)
            self.notes.append(f"Its means have no bounds, and were taken to begin anew every {hours} h. {remedy}")
            return np.where(step > 0, (step - 1) % (hours * HOUR) + 1, 0)
        self.notes.append(
            f"Its means have no bounds, and were taken to be over the time since the step before. {remedy}"
        )
        by_run, spans = defaultdict(set), np.zeros_like(step)
        for run, each in zip(reference.flat, step.flat, strict=True):
            by_run[run].add(each)
        for at in np.ndindex(step.shape):
            others = by_run[reference[at]] - {step[at]} or {each for each in models.steps(model) if each < step[at]}
            earlier = [each for each in others if each < step[at]]
            nearest = max(earlier) if earlier else min(others, default=step[at])
            spans[at] = min(abs(step[at] - nearest), step[at])
        return spans


def _role(name: str, attrs: dict[str, Any]) -> str | None:
    meaning, is_date = attrs.get("standard_name"), " since " in str(attrs.get("units", "")).lower()
    if name.endswith(("_bounds", "_bnds")):
        return None
    if is_date:
        return "reference" if meaning == "forecast_reference_time" or _REFERENCE.fullmatch(name) else "valid"
    return "step" if meaning == "forecast_period" or _STEP.fullmatch(name) else None


def _dates(values: np.ndarray, attrs: dict[str, Any]) -> np.ndarray | None:
    import pandas as pd

    unit, _, origin = str(attrs.get("units", "")).partition(" since ")
    scale = units.conversion(unit, "s")
    if not scale or str(attrs.get("calendar", "standard")).lower() not in _CALENDARS:
        return None
    try:
        # wgrib2 ends the date with an offset that has no sign.
        start = pd.Timestamp(re.sub(r"(:\d\d(\.\d+)?) +0:00$", r"\1", origin.strip())).timestamp()
    except ValueError:
        return None
    # Days in single precision miss the minute.
    return np.where(values < _NOT_A_TIME, np.nan, ((values * scale[0] + start) / 60).round() * 60)
