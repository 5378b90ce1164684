"""From scans to windows, a model and a cube."""

import http.server
import json
import subprocess
import sys
import threading
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
import yaml
from support import jobs, records, scenes

import heliocube
from heliocube import HeliocubeError, HeliocubeWarning, abi, clearsky, pipeline, products, satdl, simulate, stations
from heliocube.cube import Quality

pytestmark = pytest.mark.filterwarnings("ignore:The SAT-DL model was trained on simulated")
LAST_DAYS = {"start": "2019-10-09T08:00", "end": scenes.END, "step": "1h"}
NOON = {"start": "2019-10-10T19:00", "end": "2019-10-10T22:00", "step": "1h"}


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """With scans, their windows and a model."""
    home = tmp_path_factory.mktemp("satdl")
    scenes.write_scans(home / "scans")
    pipeline.write_windows(scenes.pipeline(home / "scans", home), scenes.stations())
    satdl.train(home / "windows.zarr", test_from="2019-10-09", epochs=25, tries=1).save(home / "satdl.model")
    return home


@pytest.fixture
def job(home, tmp_path):
    def make(name="out", source=home / "scans", period=NOON, blend=False, **keys):
        estimator = {"method": "satdl", "model": str(home / "satdl.model"), "blend": blend}
        return (
            scenes.pipeline(source, tmp_path / name, period=period, estimator=estimator, satellite=str(source)) | keys
        )

    return make


def windows(path):
    return xr.open_zarr(path, chunks=None).load()


def test_windows_from_files_are_those_of_the_cube_and_hold_the_centred_index(home, tmp_path):
    heliocube.run(settings := scenes.pipeline(home / "scans", tmp_path, period=LAST_DAYS, chunks={"y": 16, "x": 16}))
    far = simulate.measure(37.01, -121.5, scenes.START, scenes.END, minutes=5, name="Edge")
    summary = pipeline.write_windows(settings["output"], [*scenes.stations(), far])
    assert "'Edge' at 37.0100°N, 121.5000°W is left out: it lies too near the edge" in summary
    of_cube = windows(tmp_path / "windows.zarr")
    of_files = windows(home / "windows.zarr").sel(time=of_cube["time"])
    xr.testing.assert_allclose(*(each.drop_vars("revision") for each in (of_cube, of_files)))
    noon, station = of_cube.sel(time="2019-10-10T20:00", station="S4"), scenes.stations()[4]
    cell = (
        jobs.cube(settings, "radiance")["C07"]
        .sel(time=noon["time"])
        .sel(y=noon["latitude"], x=noon["longitude"], method="nearest")
    )
    assert noon["C07"][10, 10] == cell and noon["C07"].shape == (21, 21)
    assert noon["ghi_index"] * noon["ghi_clear"] == pytest.approx(
        station["ghi"].sel(time=noon["time"]).item(), rel=1e-5
    )
    assert "around S0" in products.describe(tmp_path / "windows.zarr")


def test_cutting_resumes_extends_and_repairs(home, tmp_path):
    source = jobs.linked(home / "scans", tmp_path / "scans")
    spoilt = jobs.file_for(source, "28219")
    content, settings = spoilt.read_bytes(), scenes.pipeline(source, tmp_path, period=LAST_DAYS)
    jobs.replace(spoilt, content[:5000])

    def stop(_, done, __):
        if done == 5:
            raise KeyboardInterrupt

    first_day = settings | {"period": LAST_DAYS | {"end": "2019-10-10T08:00"}}
    with pytest.raises(KeyboardInterrupt):
        pipeline.write_windows(first_day, scenes.stations(), progress=stop)
    assert "truncated" in pipeline.write_windows(first_day, scenes.stations())
    jobs.replace(spoilt, content)
    pipeline.write_windows(settings, scenes.stations())
    assert "\n0 images were cut" in pipeline.write_windows(first_day, scenes.stations())
    found = windows(tmp_path / "windows.zarr")
    xr.testing.assert_allclose(found, windows(home / "windows.zarr").sel(time=found["time"]))
    with pytest.raises(HeliocubeError, match="window: 21 → 11"):
        pipeline.write_windows(settings, scenes.stations(), window=11)


def test_windows_say_what_is_of_no_use(home, tmp_path):
    settings = scenes.pipeline(home / "scans", tmp_path, period=NOON, region={"bounds": [-123, 37, -120, 38]})
    far = simulate.measure(37.3, -122.8, NOON["start"], NOON["end"], name="Sea")
    assert "3 windows have all bands and a measurement.\nThere is none at Sea" in pipeline.write_windows(
        settings, [scenes.stations()[0], far]
    )
    with pytest.raises(HeliocubeError, match="S0 has steps of 60 min"):
        pipeline.write_windows(settings, stations.average(scenes.stations()[0], "1h"))


def test_the_cube_is_near_the_truth_closes_and_says_simulated(job, home):
    summary = heliocube.run(settings := job(period=LAST_DAYS, map=True, report=True))
    cube = jobs.cube(settings)
    truth, by_day = simulate.true_irradiance(cube, layered=True), cube["quality"] == 0
    assert cube["ghi"].shape == (48, 30, 35) and cube["ghi"].notnull().all() and by_day.sum() > 15_000
    for name, limit in (("ghi", 0.2), ("dni", 0.4)):
        assert (
            np.sqrt(((cube[name] - truth[name]) ** 2).where(by_day).mean()) < limit * truth[name].where(by_day).mean()
        )
    assert (cube["dhi"] >= 0).all() and (cube["dhi"] <= cube["ghi"]).all()
    assert "trained on simulated scenes" in cube.attrs["source"] and "no real skill" in str(summary) and summary.report
    page = Path(summary.report).read_text()
    assert "Every map and figure" in page and "SAT-DL" in page and "Heliosat" not in page and not summary.missing
    assert not heliocube.run(settings).did_work


def test_the_cube_gives_at_a_station_what_training_scored(job, home):
    heliocube.run(settings := job(period=LAST_DAYS))
    stored = windows(home / "windows.zarr").sel(time=slice(LAST_DAYS["start"], None))
    model = satdl.load_model(home / "satdl.model")
    cells = jobs.cube(settings)["cloud_index"].sel(y=stored["latitude"], x=stored["longitude"], method="nearest")
    errors = ((1 - cells - stored["ghi_index"]) * stored["ghi_clear"]).values
    assert np.sqrt(np.nanmean(errors**2)) == pytest.approx(model.about["scores"][0]["rmse"], rel=0.002)


def test_chunks_workers_and_arrays_give_the_same(job, home):
    heliocube.run(whole := job(blend=True) | {"precision": 0.1})
    heliocube.run(
        tiled := job("tiled", blend=True, chunks={"y": 7, "x": 16, "time": 2}) | {"precision": 0.1}, workers=2
    )
    jobs.assert_within_a_step(whole, tiled)
    radiance = xr.open_zarr(f"{whole['output']}/radiance.zarr", decode_coords="all")
    with pytest.warns(HeliocubeWarning, match="simulated scenes"):
        lazy = satdl.estimate(radiance, home / "satdl.model", blend=True)
    assert lazy["ghi"].chunks
    np.testing.assert_allclose(lazy["ghi"], jobs.cube(whole)["ghi"], atol=0.06)
    patch = satdl.estimate(radiance.isel(y=slice(3, 24), x=slice(8, 29)).load(), home / "satdl.model", blend=True)
    assert patch["dni"].shape == (3, 11, 11)
    np.testing.assert_allclose(patch["dni"], lazy["dni"].sel(y=patch["y"], x=patch["x"]), atol=0.01)


def test_the_blend_takes_the_chosen_clear_sky_where_it_is_clear(job):
    heliocube.run(plain := job(period=LAST_DAYS))
    heliocube.run(blended := job("blend", period=LAST_DAYS, blend=True, clearsky={"model": "rest2"}))
    plain, blended = (jobs.cube(each).where(lambda cube: cube["quality"] == 0) for each in (plain, blended))
    is_trusted, is_cloudy = abs(blended["ghi"] - blended["ghi_clear"]) < 0.11, plain["dni"] < 0.4 * plain["dni_clear"]
    assert (
        is_trusted.sum() > 1000 and is_cloudy.sum() > 100 and (blended["ghi"] == plain["ghi"]).values[is_cloudy].all()
    )


def test_it_takes_the_clear_sky_auto_and_reads_nothing_by_night(job, home, tmp_path):
    source = jobs.linked(home / "scans", tmp_path / "scans")
    for path in source.glob("*_s201928319*"):
        (source / path.name.replace("201928319", "201928309")).write_bytes(b"It would be rejected if it were read.")
    period = {"start": "2019-10-10T09:00", "end": "2019-10-10T21:00", "step": "1h"}
    summary = heliocube.run(settings := job(source=source, period=period, blend=True, clearsky={"model": "auto"}))
    assert any(source.glob("*_s201928309*")) and not summary.rejected_files
    noon = jobs.cube(settings).isel(time=[-1])
    np.testing.assert_allclose(noon["ghi_clear"], clearsky.estimate(noon, "auto")["ghi_clear"], atol=1)


def test_a_bad_pixel_flags_its_windows_and_a_missing_band_its_slot(job, tmp_path):
    source = tmp_path / "scans"
    scenes.write_scans(source, NOON["start"], NOON["end"], product="Rad")
    with h5py.File(next(source.glob("*C09_*_e201928318*")), "r+") as file:
        file["DQF"][tuple(side // 2 for side in file["DQF"].shape)] = 3
    next(source.glob("*C04_*_e201928319*")).unlink()
    with pytest.raises(HeliocubeError, match="resampling of C04: nearest, not average"):
        heliocube.run(job(source=source, satellite={"source": str(source), "resampling": "average"}))
    heliocube.run(settings := job(source=source))
    cube = jobs.cube(settings)
    is_bad = cube["quality"][0] == Quality.BAD_PIXEL
    assert 121 <= is_bad.sum() <= 13 * 13 and (cube["ghi"][0].isnull() == is_bad).all()
    assert (
        (cube["quality"][1] == Quality.MISSING_SCAN).all()
        and cube["ghi"][1].isnull().all()
        and not cube["quality"][2].any()
    )


def test_the_real_scan_goes_through_and_chunked_equals_unchunked(job, data):
    keys = {"source": data / "abi/g17_meso_2019-10-27_day", "region": {"bounds": [-122, 34, -115, 39]}}
    keys["period"] = {"start": "2019-10-27T20:05", "end": "2019-10-27T20:10"}
    heliocube.run(whole := job(chunks={"y": 1024, "x": 1024}, **keys))
    heliocube.run(tiled := job("tiled", chunks={"y": 61, "x": 100}, **keys))
    jobs.assert_within_a_step(whole, tiled)
    cube = jobs.cube(whole)
    assert cube["ghi"].shape == (1, 250, 350) and (cube["quality"] == 0).mean() > 0.8 and cube["ghi"].std() > 20
    assert (cube["ghi"].isnull() == (cube["quality"] & 255 > 0)).all() and cube["ghi"].max() < 1000


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"region": {"bounds": scenes.BOUNDS, "resolution": 0.04}}, "region.resolution: 0.02, not 0.04"),
        ({"region": {"bounds": scenes.BOUNDS, "crs": "native"}}, "region.crs: EPSG:4326, not native"),
        ({"estimator": {"method": "satdl"}}, "needs a `model`"),
        ({"estimator": {"method": "satdl", "model": "gone.model"}}, "gone.model cannot be read as a model"),
        (
            {"estimator": {"method": "satdl", "model": "m", "conversion": "perez"}},
            "`conversion` has no effect on satdl",
        ),
        ({"estimator": {"blend": True}}, "`blend` has no effect on allsky"),
    ],
)
def test_a_mismatch_is_refused_before_anything_is_written(job, tmp_path, keys, message):
    with pytest.raises(HeliocubeError, match=message):
        heliocube.run(job(**keys))
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"platform": "G16"}, "satellite at -137°, not -75°"), ({"bands": [1, 3], "product": "Rad"}, "has no C04, C05")],
)
def test_other_scans_are_refused(job, home, tmp_path, keys, message):
    scenes.write_scans(tmp_path / "other", NOON["start"], NOON["end"], **keys)
    with pytest.raises(HeliocubeError, match=message):
        heliocube.run(job(source=tmp_path / "other"))
    with pytest.raises(HeliocubeError, match=r"satellite at|lacks C04"):
        satdl.estimate(
            abi.open_scans(tmp_path / "other", bounds=scenes.BOUNDS, crs="EPSG:4326", resolution=0.02),
            home / "satdl.model",
        )


def test_other_variants_and_a_station_without_dni(home, tmp_path):
    scenes.write_scans(tmp_path / "scans", minutes=180, bands=range(1, 17))
    settings = scenes.pipeline(
        tmp_path / "scans", tmp_path, period={"start": scenes.START, "end": scenes.END, "step": "3h"}
    )
    settings["satellite"]["bands"] = list(range(1, 17))
    pipeline.write_windows(settings, [each[["ghi"]] for each in scenes.stations()], window=11)
    keys = {"test_stations": ["S1", "s2"], "epochs": 1, "tries": 1}
    every = satdl.train(tmp_path / "windows.zarr", "dnn16", **keys)
    chosen = satdl.train(tmp_path / "windows.zarr", "dnn8", bands="auto", window=9, **keys)
    assert len(every.bands) == 16 > len(chosen.bands) > 1 and not {"S1", "S2"} & set(every.about["stations"])
    scan = abi.open_scans(
        jobs.file_for(tmp_path / "scans", "28219"), bounds=scenes.BOUNDS, crs="EPSG:4326", resolution=0.02
    )
    assert satdl.estimate(scan, chosen, blend=True)["dni"].notnull().all()
    with pytest.raises(HeliocubeError, match="windows lack C02, C08"):
        satdl.train(home / "windows.zarr", "dnn16")


def test_without_pytorch_the_rest_works_and_the_message_names_the_extra(job, home, tmp_path):
    def without(*arguments):
        code = "import sys; sys.modules['torch'] = None; from heliocube.cli import main; main()"
        return subprocess.run(
            [sys.executable, "-c", code, *map(str, arguments)], capture_output=True, text=True, cwd=tmp_path
        )

    assert "pip install 'heliocube[deep]'" in without("train", "satdl", home).stderr
    assert "3 used" in without("run", jobs.save(job())).stdout
    records.write(scenes.stations()[0], tmp_path / "s.csv")
    assert "3 windows have all bands" in without("samples", jobs.save(job()), "s.csv", "--for", "satdl").stdout


def surfrad_day(record, day):
    rows = record.sel(time=day).to_dataframe()
    head = f" Desert Rock\n   {float(record['latitude']):.3f} {float(record['longitude']):.3f} 1007 m version 1\n"
    return head + "".join(
        f" {t.year} {t.day_of_year} {t.month} {t.day} {t.hour} {t.minute} 0 0 {r.ghi:.1f} 0 0 0 {r.dni:.1f} 0 "
        f"{r.dhi:.1f} 0" + " -9999.9 1" * 16 + "\n"
        for t, r in zip(rows.index, rows.itertuples(), strict=True)
    )


def test_the_papers_experiment_against_a_bucket_and_a_file_server(server, tmp_path, monkeypatch):
    """The shipped pipeline file and the manual's commands, on ten days of one station."""
    start, end, place = "2019-05-24", "2019-06-03", (36.62373, -116.01947)
    bounds = [-116.4, 36.3, -115.6, 36.9]
    slots = [f"{day}T16:30" for day in np.arange(start, end, dtype="datetime64[D]")]
    for slot in slots:
        keys = {"minutes": 30, "bands": [1, 7], "platform": "G16", "sector": "C", "layered": True}
        server.publish(simulate.write_scans(tmp_path / "noaa", bounds, slot, f"{slot[:11]}21:30", **keys))
    record = simulate.measure(*place, start, end, layered=True)
    for day in (slot[:10] for slot in slots):
        path = tmp_path / f"www/dra/2019/dra19{np.datetime64(day).item():%j}.dat"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(surfrad_day(record, day))

    class Files(http.server.SimpleHTTPRequestHandler):
        def __init__(self, *arguments):
            super().__init__(*arguments, directory=tmp_path / "www")

    settings = yaml.safe_load((Path(__file__).parents[2] / "pipelines/satdl-surfrad.yaml").read_text())
    settings["region"]["bounds"], settings["satellite"]["bands"] = [-116.1, 36.55, -115.9, 36.7], [1, 7]
    (tmp_path / "paper.yaml").write_text(
        json.dumps(settings | {"period": {"start": start, "end": end, "step": "30min"}})
    )
    monkeypatch.setenv("HELIOCUBE_CATALOGS", str(tmp_path))
    monkeypatch.setenv("no_proxy", "127.0.0.1")

    def command(*arguments):
        return jobs.command(*arguments, cwd=tmp_path)

    def on_bucket(*arguments):
        """A process of its own takes the server's address from the environment."""
        done = jobs.heliocube(*arguments, cwd=tmp_path)
        assert not done.returncode, done.stderr
        return done.stdout

    with http.server.HTTPServer(("127.0.0.1", 0), Files) as files:
        threading.Thread(target=files.serve_forever, args=[0.01], daemon=True).start()
        (tmp_path / "networks.yaml").write_text(
            json.dumps({"surfrad": {"url": f"http://127.0.0.1:{files.server_port}"}})
        )
        assert "10 days downloaded" in command("fetch", "dra", "stations", "--start", start, "--end", end)
        files.shutdown()
    assert "100 windows have all bands" in on_bucket("samples", "paper.yaml", "--for", "satdl")
    assert "in the months 3, 6, 9, 12" in command(
        "train", "satdl", "out/satdl", "--bands", "1,7", "--epochs", "3", "--tries", "1"
    )
    assert (tmp_path / "satdl-curves.png").exists()
    (tmp_path / "paper.yaml").write_text(
        json.dumps(settings | {"period": {"start": "2019-06-02T18:00", "end": "2019-06-02T20:00", "step": "30min"}})
    )
    assert "4 used" in on_bucket("run", "paper.yaml")
    assert "Desert Rock" in command("validate", "out/satdl", "stations")
