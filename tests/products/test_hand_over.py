"""Every kind of cube before a CF checker, and in its output's STAC collection."""

import json
import shutil
from pathlib import Path

import cf_units
import numpy as np
import pystac
import pytest
import xarray as xr
from support import hand_over, jobs
from support.hand_over import ATTRS, GRID, START

import heliocube
from heliocube import forecast, products
from heliocube._util import catalog
from heliocube._util.errors import InputError
from heliocube.allsky import snow
from heliocube.cube import Cube, Folder, atmosphere, intraday, listing, saving, schema, weather, windows
from heliocube.geometry import Grid
from heliocube.products.stac import collection

CUBES = [
    *("irradiance", "radiance", "dynamic_range", "resource/daily", "resource/whole", "hourly", "samples"),
    *("weather", "forecast", "atmosphere", "terrain", "windows", "more/everything"),
]


def write_other_cubes(output):
    """With every variable that each can have. Their values would tell the checker nothing."""
    runs, steps = START + 21_600 * np.arange(2), 3600 * np.array([0, 1, 3])
    fields = [weather.labelled(name, name in weather.AVERAGED) for name in weather.NAMES]
    fields += [weather.FORECAST["poa_global"], weather.LACKING, *map(weather.interval, weather.AVERAGED)]
    for name, variables in (("weather", fields), ("forecast", intraday.VARIABLES.values())):
        cube = weather.runs_cube(output / f"{name}.zarr", GRID, list(variables), 2, 3, {"step": 3, "y": 9, "x": 14})
        cube.publish(ATTRS, weather.runs_axes(runs, steps))
    tiles, times = {"y": 9, "x": 14}, {"time": START + 86_400 * np.arange(2)}
    variables = [*atmosphere.VARIABLES.values(), *atmosphere.TABLES]
    Cube(output / "atmosphere.zarr", GRID, variables, {"time": 2}, tiles).publish(ATTRS, times)
    terrain = Cube(output / "terrain.zarr", GRID, [schema.HORIZON, schema.AZIMUTH], {"azimuth": 4, "part": 4}, tiles)
    terrain.publish(ATTRS, {"azimuth": 90 * np.arange(4)})
    stations = {
        "station": ["Peña", "B"],
        "latitude": [37.5, 37.6],
        "longitude": [-122.0, -121.0],
        "band": ["C01", "C07"],
    }
    cube = windows.windows_cube(output / "windows.zarr", GRID, 3, stations["band"], 2, 2)
    cube.publish(ATTRS, times | {key: np.array(each) for key, each in stations.items()})
    variables = [*schema.IRRADIANCE, *schema.OPTIONAL, snow.OBSERVATION, schema.radiance(catalog.band("C13"))]
    utm = Grid("EPSG:32610", 560e3, 4170e3, 2e3, (4, 5))
    hand_over.irradiance(output / "more/everything.zarr", utm, 2, [schema.in_steps_of(1, each) for each in variables])


@pytest.fixture(scope="module")
def output(tmp_path_factory, scans):
    """Tests must not change it."""
    folder = tmp_path_factory.mktemp("hand-over") / "bay area"
    keys = {"period": jobs.period("2019-09-24T08:00", "2019-09-26T08:00"), "resource": {"formats": "tif"}}
    heliocube.run(jobs.pipeline(scans, folder, **keys))
    jobs.command("downscale", folder, "-o", folder / "hourly.zarr")
    forecast.Sampler(folder, size=3, stride=20, horizons=[60, 120], allow_look_ahead=True).to_zarr(
        folder / "samples.zarr"
    )
    write_other_cubes(Folder(str(folder)))
    assert jobs.command("stac", folder) == f"{folder}/collection.json\n"
    return folder


def document_of(output):
    return json.loads(Path(output, "collection.json").read_text())


@pytest.mark.parametrize("name", CUBES)
def test_a_cube_passes_the_cf_checker_and_is_exported_as_it_is(output, name, tmp_path):
    saved = products.save_netcdf(output / f"{name}.zarr", tmp_path / "cube.nc")
    assert hand_over.cf_complaints(saved.path) == []
    cube, found = xr.open_zarr(output / f"{name}.zarr", chunks=None), xr.load_dataset(saved.path)
    cube = cube.drop_vars(key for key, each in cube.variables.items() if each.dtype == np.uint64)
    cube = cube.assign_coords({key: each.astype(str) for key, each in cube.coords.items() if each.dtype.kind == "S"})
    xr.testing.assert_equal(found, cube.sortby("time_of_day") if "time_of_day" in cube.dims else cube)
    # So the checker has judged the cube's own attributes, and no repair of them.
    for key, variable in cube.variables.items():
        np.testing.assert_equal(found[key].attrs, variable.attrs, key)
    assert found.attrs["Conventions"] == cube.attrs["Conventions"]


def test_the_checker_can_fail(tmp_path):
    xr.Dataset({"ghi": ("n", [1.0], {"units": "kWh m-2"})}).to_netcdf(tmp_path / "bad.nc")
    assert sum("kWh m-2" in each for each in hand_over.cf_complaints(tmp_path / "bad.nc")) >= 2


@pytest.mark.parametrize(
    ("cube", "name", "unit", "factor"),
    [
        ("resource/whole", "ghi", "J m-2", 3.6e6),
        ("resource/whole", "ghi_daily_mean", "W m-2", 1000 / 24),
        ("radiance", "C01", "W m-3 sr-1", 1e6),
        ("more/everything", "C13", "W m-1 sr-1", 1e-5),
        ("weather", "cloud_cover", "1", 0.01),
        ("weather", "temp_air", "K", 274.15),
        ("weather", "ghi_interval", "s", 3600),
    ],
)
def test_udunits_understands_what_we_mean(output, cube, name, unit, factor):
    listed = document_of(output)["assets"][f"{cube}.zarr"]["cube:variables"][name]["unit"]
    assert cf_units.Unit(listed).convert(1.0, unit) == pytest.approx(factor)


def test_forecasts_are_cut_by_their_run_and_stations_and_samples_by_their_place(output, tmp_path):
    def exported(name, **part):
        return xr.load_dataset(products.save_netcdf(output / f"{name}.zarr", tmp_path / "part.nc", **part).path)

    assert exported("weather", start="2019-10-01T03:00", variables="ghi")["ghi"].shape == (1, 3, *GRID.shape)
    assert exported("windows", bounds=[-122.5, 37, -121.5, 38])["station"].values.tolist() == ["Peña"]
    assert exported("hourly", bounds=[-122.7, 37.3, -122.6, 37.4], every="6h")["ghi"].shape[1:] == (5, 5)
    samples = xr.open_zarr(output / "samples.zarr", chunks=None)
    is_asked = (samples["time"] >= np.datetime64("2019-09-25T12:00")) & (samples["longitude"] < -122.4)
    assert 0 < is_asked.sum() < is_asked.size
    found = exported("samples", start="2019-09-25T12:00", bounds=[-123, 37, -122.4, 38])
    xr.testing.assert_equal(found, samples.isel(sample=is_asked.values))
    with pytest.raises(InputError, match="has no times"):
        exported("terrain", start="2019-10-01")


def test_the_collection_is_valid_and_says_what_xarray_finds(output):
    hand_over.validate_stac(document := document_of(output))
    read = pystac.Collection.from_file(str(output / "collection.json"))
    held = {path.relative_to(output).as_posix() for pattern in ("*.zarr", "*.tif") for path in output.rglob(pattern)}
    assert set(read.assets) == held and "resource/whole/ghi_whole.tif" in held
    assert all(Path(each.get_absolute_href()).exists() for each in read.assets.values())
    assert read.id == "bay-area" and "simulated" in read.description
    for name in CUBES:
        cube, listed = xr.open_zarr(output / f"{name}.zarr", chunks=None), read.assets[f"{name}.zarr"].ext.cube
        assert set(listed.dimensions) == set(cube.dims)
        data = {key: tuple(each.dimensions) for key, each in listed.variables.items() if each.var_type == "data"}
        assert data == {key: each.dims for key, each in cube.items()}
        for dim in {"x", "y"} & {*cube.dims}:
            np.testing.assert_allclose(listed.dimensions[dim].extent, np.sort(cube[dim])[[0, -1]])
    time = {"type": "temporal", "extent": ["2019-09-24T08:00:00Z", "2019-09-26T07:00:00Z"], "step": "PT1H"}
    assert document["cube:dimensions"]["time"] == time
    assert document["assets"]["weather.zarr"]["cube:dimensions"]["step"]["values"] == [0, 3600, 10_800]
    assert document["assets"]["more/everything.zarr"]["proj:code"] == "EPSG:32610"
    assert document["extent"]["spatial"]["bbox"] == [[-122.7, 37.1, -120.6, 38.0]]
    assert document["extent"]["temporal"]["interval"] == [["2019-09-24T08:00:00Z", "2019-10-02T00:00:00Z"]]

    del document["assets"]["weather.zarr"]["cube:dimensions"]["x"]["extent"]
    with pytest.raises(Exception, match="is not valid under any"):
        hand_over.validate_stac(document)


def test_each_run_renews_it_and_keeps_what_a_user_has_added(job, scans, tmp_path, monkeypatch):
    files = sorted(scans.iterdir())
    source = jobs.linked(scans, tmp_path / "scans", files[:3].__contains__)
    settings = job(satellite=str(source), period={"start": "2019-09-22", "step": "1h"})
    updates, path = heliocube.pipeline.follow(settings, interval=0.01), tmp_path / "out/collection.json"
    assert next(updates).collection == str(path)
    first = document_of(path.parent)
    first["assets"]["contract"] = {"href": "../contract.pdf"}
    path.write_text(json.dumps(first | {"license": "CC-BY-4.0"}))
    jobs.linked(scans, source, files[:5].__contains__)
    next(updates)
    updates.close()
    later, last = document_of(path.parent), str(jobs.cube(settings)["time"].values[-1].astype("M8[s]")) + "Z"
    assert first["extent"]["temporal"]["interval"][0][1] < later["extent"]["temporal"]["interval"][0][1] == last
    assert later["license"] == "CC-BY-4.0" and "contract" in later["assets"]

    before = path.stat().st_mtime_ns
    assert not heliocube.run(settings).did_work and path.stat().st_mtime_ns == before
    path.write_text("{}")
    summary = heliocube.run(settings)
    assert path.read_text() == "{}" and not summary.collection and "is left alone" in summary.notes[-1]


def test_it_lists_only_what_is_ours_and_still_there(tmp_path):
    with pytest.raises(InputError, match="no cube"):
        products.save_collection(tmp_path)
    aleutians = Grid("EPSG:4326", 179.5, 52.0, 0.1, (9, 14))
    for name in ("irradiance.zarr", "yield/annual.zarr", "inner/irradiance.zarr"):
        hand_over.irradiance(tmp_path / name, aleutians, 1, schema.IRRADIANCE[:2])
    products.save_collection(tmp_path / "inner")
    xr.Dataset({"a": ("n", [1])}).to_zarr(tmp_path / "theirs.zarr", zarr_format=2)
    (tmp_path / "yield/annual").mkdir()
    for name, content in (("theirs.png", "a photo"), ("yield/annual/pv 2019.png", saving.SIGNATURE)):
        (tmp_path / name).write_text(content)
    products.save_collection(tmp_path / "irradiance.zarr")
    hand_over.validate_stac(document := document_of(tmp_path))
    assert list(document["assets"]) == ["irradiance.zarr", "yield/annual.zarr", "yield/annual/pv 2019.png"]
    assert document["extent"]["spatial"]["bbox"] == [[179.5, 51.1, -179.1, 52.0]]
    shutil.rmtree(tmp_path / "yield")
    assert collection.refresh(Folder(str(tmp_path))) == []
    assert list(document_of(tmp_path)["assets"]) == ["irradiance.zarr"]
    (tmp_path / "collection.json").write_text(json.dumps(document | {"assets": 3}))
    with pytest.raises(InputError, match="damaged"):
        products.save_collection(tmp_path)


def test_it_finds_products_in_folders_of_any_name_and_only_samples_the_scans(tmp_path, monkeypatch):
    for name in ("irradiance.zarr", "areas/counties/whole.zarr"):
        hand_over.irradiance(tmp_path / name, GRID, 1, schema.IRRADIANCE[:2])
    ours = ["gis/noon.tiff", "sites/2019/north/farm.csv"]
    theirs = [f"scans/{day}/{hour}/scan.nc" for day in range(270, 280) for hour in range(6)] + ["stations/a.csv"]
    for name in (*ours, *theirs):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(saving.SIGNATURE if name in ours else "theirs")
    listed, entries = [], listing.entries
    monkeypatch.setattr(listing, "entries", lambda folder: listed.append(str(folder)) or entries(folder))
    products.save_collection(tmp_path)
    assets = list(document_of(tmp_path)["assets"])
    assert assets == ["irradiance.zarr", "areas/counties/whole.zarr", *ours]
    assert sum("/scans" in each.removeprefix(str(tmp_path)) for each in listed) == 1 + 3 + 9
    for name in "abc":  # they hide the product from a sample, but its folder is known by now
        (tmp_path / f"gis/{name}.tif").write_text("theirs")
    products.save_collection(tmp_path)
    assert list(document_of(tmp_path)["assets"]) == assets


def test_in_a_bucket_it_takes_a_few_requests_and_lists_no_chunk(server):
    server.client.create_bucket(Bucket="cubes")
    hand_over.irradiance("s3://cubes/out/irradiance.zarr", GRID, 1, schema.IRRADIANCE[1:2], server.options)
    server.client.put_object(Bucket="cubes", Key="out/ghi.png", Body=saving.SIGNATURE)
    products.save_collection("s3://cubes/out", storage_options=server.options)
    document = json.load(server.client.get_object(Bucket="cubes", Key="out/collection.json")["Body"])
    assert list(document["assets"]) == ["irradiance.zarr", "ghi.png"]
    server.requests.clear()
    products.save_collection("s3://cubes/out", storage_options=server.options)
    # The listing; and the collection, the metadata and the time axis, for each of which s3fs may first ask the size.
    assert [request.method for request in server.requests if request.method != "HEAD"] == ["GET"] * 4
    assert not any("zarr" in request.query for request in server.requests)
