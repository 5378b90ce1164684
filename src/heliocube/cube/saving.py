"""Writing products without harming what a user keeps under the same name."""

import os
import re
from collections.abc import Callable, Mapping
from typing import IO, Any

from heliocube._util.errors import InputError
from heliocube._util.text import if_simulated
from heliocube.cube import Folder, weather
from heliocube.cube.locating import Location, folder_at

# Our files carry one of these: in their metadata, or in a table's last column. Others are never replaced.
SIGNATURE = "Written by heliocube"
TABLE_MARK = "from heliocube"
_OUR_COLUMN = re.compile(
    rb"time|site|latitude|longitude|altitude|(ghi|dni|dhi)(_clear|_uncertainty)?|quality|poa_(global|direct|diffuse)|"
    rb"middle_time|is_clear|turbidity|minutes|rdi|fri|rmi|station|variable|scale|subset|count|mean|n?(rmse|mbe|mae)|r2|"
    rb"zone|period|first_date|days|(ghi|dni)_daily_mean|coverage|area_(share|km2)|"
    rb"(poa|pv|temp_cell)_(fixed|tracker)|tilt|azimuth|bridged|weather_coverage|"
    rb"issued|hours|pinball|crps|(ghi_p|poa_global_p|coverage_|width_)\d+(_\d+)?|level|share_below|chance_(least|most)|"
    rb"filled|station_share|correlation|skill|uncertainty_coverage"
)


def is_ours(data: bytes) -> bool:
    """A table to which a user has added a column is theirs."""
    if table := re.match(rb"(?:\xef\xbb\xbf)?([^\n]*),source\n[^\n]*," + TABLE_MARK.encode(), data):
        return all(
            _OUR_COLUMN.fullmatch(name) or name.decode("latin-1") in weather.NAMES for name in table[1].split(b",")
        )
    return SIGNATURE.encode() in data


def peek(folder: Folder, name: str, count: int) -> bytes | None:
    """The first bytes of a file of any size, or with a negative count its last. None if there is no file."""

    def local(stream: IO[bytes]) -> bytes:
        stream.seek(max(stream.seek(0, os.SEEK_END) + count, 0) if count < 0 else 0)
        return stream.read(abs(count))

    def remote(fs: Any, path: str) -> bytes:
        size = fs.size(path)
        start, end = (max(size + count, 0), size) if count < 0 else (0, min(count, size))
        return fs.cat_file(path, start=start, end=end) if size else b""

    try:
        return folder.inspect(name, local) if folder.is_local else folder.remote("read", name, remote)
    except FileNotFoundError:
        return None


def table_source(is_simulated: bool) -> str:
    return if_simulated(TABLE_MARK, is_simulated)


def split(target: Location, options: dict[str, Any] | None = None) -> tuple[Folder, str]:
    path = folder_at(target, options)
    return path.parent, path.name


def require_ending(name: str, ending: str) -> None:
    if not name.lower().endswith(ending):
        raise InputError(f"{name} does not end in {ending}. Name a file that does.")


def require_free(folder: Folder, name: str) -> None:
    if (existing := folder.read(name)) is not None and not is_ours(existing):
        raise taken(folder, name)


def taken(folder: Folder, name: str) -> InputError:
    return InputError(f"{folder / name} exists and was not written by heliocube. Choose another name.")


def save(folder: Folder, name: str, encode: Callable[[], bytes]) -> str:
    """Returns where the file went."""
    require_free(folder, name)
    folder.write(name, encode())
    return str(folder / name)


def save_all(folder: Folder, files: Mapping[str, Callable[[], bytes]]) -> list[str]:
    """None is written unless all can be."""
    for name in files:
        require_free(folder, name)
    return [save(folder, name, encode) for name, encode in files.items()]
