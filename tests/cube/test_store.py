import json

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from heliocube import HeliocubeError
from heliocube._util import catalog
from heliocube.cube import Cube, Folder, schema
from heliocube.geometry import Grid

GRID = Grid.covering([0, 0, 7, 5], "EPSG:4326", 1)
GHI = schema.IRRADIANCE[1]


def new_cube(path, chunks=(4, 2, 3)):
    cube = Cube(Folder(str(path)), GRID, [GHI, schema.TIME], {"time": 10}, dict(zip(GHI.dims, chunks, strict=True)))
    cube.publish({}, {"time": np.arange(10) * 300})
    return cube


@given(st.tuples(*[st.integers(1, 8)] * 3), st.lists(st.sets(st.integers(0, 9), min_size=1), min_size=1, max_size=3))
def test_zarr_reads_what_was_written_in_any_order(tmp_path_factory, chunks, batches):
    path = tmp_path_factory.mktemp("cube")
    cube, expected, random = new_cube(path, chunks), np.full((10, 5, 7), np.nan), np.random.default_rng(0)
    for rows in (np.array(sorted(batch)) for batch in batches):
        expected[rows] = random.uniform(0, 1400, (len(rows), 5, 7))
        for tile in cube.tiles():
            cube["ghi"].write_rows(rows, tile, GHI.pack(expected[rows, *tile.slices]))
    np.testing.assert_allclose(xr.open_zarr(path, chunks=None)["ghi"], expected, atol=0.0501)


@pytest.mark.parametrize("number", range(1, 17))
def test_packing_holds_every_radiance_and_nan(number):
    band = catalog.band(number)
    variable = schema.radiance(band)
    values = np.append(np.linspace(-0.05, 1, 999) * band.brightest, np.nan).astype(np.float32)
    np.testing.assert_allclose(variable.unpack(variable.pack(values)), values, atol=variable.scale * 0.51)
    assert variable.scale < band.brightest / 2**14


def test_values_beyond_the_packing_stay_numbers():
    np.testing.assert_array_equal(GHI.pack(np.float32([-1e9, 1e9, np.nan])), [-32767, 32767, -32768])


def test_a_damaged_chunk_is_named(tmp_path):
    array = new_cube(tmp_path)["ghi"]
    array.write((0, 0, 0), np.ones(array.chunks, "<i2"))
    (tmp_path / "ghi/0/0/0").write_bytes((tmp_path / "ghi/0/0/0").read_bytes()[:-3])
    with pytest.raises(HeliocubeError, match="ghi/0/0/0 is damaged"):
        array.read((0, 0, 0))


def test_a_newer_format_is_refused(tmp_path):
    new_cube(tmp_path)
    metadata = json.loads((tmp_path / ".zmetadata").read_text())
    metadata["metadata"][".zattrs"]["heliocube_format"] = schema.FORMAT_VERSION + 1
    (tmp_path / ".zmetadata").write_text(json.dumps(metadata))
    with pytest.raises(HeliocubeError, match="Upgrade heliocube"):
        Cube.open(Folder(str(tmp_path)))
