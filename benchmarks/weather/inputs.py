"""One NAM run of full size: 53 files on grid 218, of 440 messages each.

Every message carries the packed data of a real NAM field, so it costs as much to find and to decode as a real one.
"""

import struct
from pathlib import Path

from harness import real

from heliocube.nwp import models
from heliocube.nwp.fields import FIELDS, PRESSURE_LEVELS

MESSAGES = 440
# Decimal scales that bring 850 hPa temperatures, 270 to 305, into each field's range.
_POWERS = {
    "pressure": 2.5,
    "cloud_cover": -1,
    "relative_humidity": -1,
    "albedo": -1,
    "snow_depth": -3,
    "precipitable_water": -1,
}
_LEFT_OUT = "dni", "dhi", "wind_u", "wind_v", "wind_speed", "snow_cover", "temp_dew", "aod", *PRESSURE_LEVELS
SURFACE = [name for name in FIELDS if name not in _LEFT_OUT]


def _sections(message: bytes) -> list[tuple[int, int]]:
    found, at = [], 16
    while at < len(message) - 4:
        found.append((message[at + 4], at))
        at += int.from_bytes(message[at : at + 4])
    return found


def _relabelled(
    message: bytes, hour: int, code: tuple[int, int] | None = None, level: tuple[int, int] = (0, 0), power: float = 0
) -> bytes:
    data = bytearray(message)
    for kind, at in _sections(message):
        if kind == 4:
            struct.pack_into(">I", data, at + 18, hour)
            if code:
                data[at + 9 : at + 11] = bytes(code)
                struct.pack_into(">BBI", data, at + 22, level[0], 0, level[1])
        if kind == 5 and power:
            (reference,) = struct.unpack_from(">f", data, at + 11)
            digits = int.from_bytes(data[at + 17 : at + 19]) - int(power // 1)
            struct.pack_into(">f", data, at + 11, reference * 10 ** (power % 1))
            struct.pack_into(">H", data, at + 17, abs(digits) | 0x8000 * (digits < 0))
    return bytes(data)


def write_run(folder: Path) -> list[Path]:
    plain, wind = (real(f"nwp/nam218/nam-{name}.grib2").read_bytes() for name in ("tmp-850mb", "uv-10m"))
    aloft = [
        (code, (100, 2500 * level))
        for level in range(2, 42)
        for code in [(0, 0), (1, 1), (3, 5), *((2, n) for n in (8, 9, 10)), *((1, n) for n in (22, 23, 24, 25, 32))]
    ]
    paths = []
    for hour in (step // 3600 for step in models.steps("nam")):
        messages = [_relabelled(plain, hour, *each) for each in aloft[: MESSAGES - len(SURFACE) - 1]]
        for name in SURFACE:
            field = FIELDS[name]
            messages.append(
                _relabelled(
                    plain, hour, field.codes[0], (field.level.types[-1], field.level.value or 0), _POWERS.get(name, 0)
                )
            )
        paths.append(path := folder / f"nam.20260812/nam.t00z.awphys{hour:02}.tm00.grib2")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(b"".join([*messages, _relabelled(wind, hour)]))
    return paths
