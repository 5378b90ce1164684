import collections
import importlib.util
import json
import time

import pytest
import xarray as xr
from support import jobs

import heliocube
from heliocube import HeliocubeError, abi, pipeline, products, simulate
from heliocube.cube import Status

DAY = jobs.period("2019-09-24T06:00", "2019-09-25T06:00")


@pytest.fixture
def files(scans):
    return [path for path in sorted(scans.iterdir()) if "_e201926706" < path.name[-35:] < "_e201926806"]


@pytest.fixture
def streamed(job, server):
    satellite = {"source": "goes-west", "sector": "mesoscale", "storage_options": server.options}
    return job("streamed", satellite=satellite, period=DAY, estimator={"bands": [1]})


def test_paged_listings_missing_hours_and_503s_give_the_cube_of_a_folder(job, scans, files, server, streamed, tmp_path):
    del files[4:6]
    server.publish(files)
    other_bands = [path.with_name(path.name.replace("C01", band)) for path in files[:2] for band in ("C00", "C13")]
    for path in other_bands:
        (tmp_path / path.name).touch()
    server.publish([tmp_path / path.name for path in other_bands])
    attempts, server.page_size = collections.Counter(), 1

    def fail_at_first(request):
        attempts[request.path, request.query] += 1
        return 503 if attempts[request.path, request.query] <= (1 if request.query else 3) else None

    server.fails = fail_at_first
    assert heliocube.run(streamed).missing == 2
    assert any("continuation-token" in request.query for request in server.requests)
    folder = jobs.linked(scans, tmp_path / "scans", files.__contains__)
    heliocube.run(local := job(satellite=str(folder), period=DAY))
    jobs.assert_same(streamed, local)


@pytest.mark.parametrize("status", [503, 403])
@pytest.mark.parametrize("part", ["_e201926719", "2019/267/19"], ids=["file", "listing"])
def test_a_failing_request_is_an_error_and_never_a_missing_scan(files, server, streamed, status, part):
    server.publish(files)
    server.fails = lambda request: status if part in (request.query if "/" in part else request.path) else None
    with pytest.raises(HeliocubeError, match=f"Cannot (read|list) s3://noaa-goes17.*{part}"):
        heliocube.run(streamed)
    server.fails = lambda request: None
    summary = heliocube.run(streamed)
    assert (summary.used, summary.missing, summary.rejected) == (len(files), 0, 0)


def test_night_is_neither_listed_nor_downloaded(files, server, streamed, tmp_path):
    (night := tmp_path / files[3].name.replace("201926716", "201926708")).write_bytes(files[3].read_bytes())
    (dusk := tmp_path / files[3].name.replace("201926716", "201926712")).write_bytes(files[3].read_bytes())
    server.publish([*files, night, dusk])
    heliocube.run(streamed)
    assert not [request for request in server.requests if "267/08" in request.path + request.query]
    assert {request.path.rpartition("/")[2] for request in server.downloads} == {path.name for path in files}


def test_a_missing_bucket_is_an_error(streamed):
    with pytest.raises(HeliocubeError, match="noaa-goes17 does not exist"):
        heliocube.run(streamed)


def test_goes_east_changes_satellite_by_date(job, server, tmp_path):
    span = "2025-04-07T15:00", "2025-04-07T15:25"
    for platform in ("G16", "G19"):
        server.publish(simulate.write_scans(tmp_path, jobs.BOUNDS, *span, minutes=5, platform=platform, sector="C"))
    satellite = {"source": "goes-east", "storage_options": server.options}
    heliocube.run(settings := job(satellite=satellite, period=jobs.period(*span, "5min")))
    assert jobs.cube(settings, "radiance")["platform"].values.tolist() == ["G16"] * 3 + ["G19"] * 2
    assert jobs.cube(settings, "dynamic_range")["platform"].values.tolist() == ["G16", "G19"]


def test_a_small_region_takes_a_small_share_of_a_real_conus_file(server, real_file):
    server.publish([path := real_file("g17_conus_2019-10-27_day", "C06")])
    url, bounds = f"s3://noaa-goes17/ABI-L1b-RadC/2019/300/20/{path.name}", [-122, 36, -120, 38]
    remote = abi.open_scans(url, bounds=bounds, storage_options=server.options).load()
    xr.testing.assert_identical(remote, abi.open_scans(path, bounds=bounds).load())
    assert sum(request.size for request in server.downloads) < 0.15 * path.stat().st_size


def test_a_real_scan_streams_into_the_cube_that_its_file_gives(job, server, data, day_scan):
    server.publish(day_scan.parent.iterdir())
    period = jobs.period("2019-10-27T20:00", "2019-10-27T20:10", "5min")
    satellite = {"source": "goes-west", "sector": "mesoscale", "storage_options": server.options}
    heliocube.run(remote := job("remote", period=period, satellite=satellite))
    heliocube.run(local := job(period=period, satellite=str(day_scan.parent), estimator={"bands": [1, 3, 5, 13]}))
    jobs.assert_same(remote, local)
    assert jobs.cube(remote)["status"].values.tolist() == [Status.MISSING, Status.USED]


def test_a_truncated_object_is_rejected_like_a_truncated_file(files, server, streamed, tmp_path):
    (cut := tmp_path / files[5].name).write_bytes(files[5].read_bytes()[:9000])
    server.publish([*files, cut])
    assert "it is truncated" in str(heliocube.run(streamed))


def test_a_dry_run_asks_no_bucket(server, streamed):
    assert pipeline.plan(streamed).files == 13
    assert not server.requests


def test_an_output_on_s3_is_extended_locked_and_described(job, server):
    server.client.create_bucket(Bucket="results")
    options = server.options
    remote = job(output="s3://results/a", storage_options=options, period=DAY, map=True)
    heliocube.run(remote | {"period": jobs.period("2019-09-24T15:00", "2019-09-24T20:00")})

    def claim(age):
        owner = {"token": "other", "host": "elsewhere", "pid": 1, "at": time.time() - age}
        server.client.put_object(Bucket="results", Key="a/.heliocube/owner.json", Body=json.dumps(owner))

    claim(age=5)
    with pytest.raises(HeliocubeError, match=r"Another run \(process 1 on elsewhere\)"):
        heliocube.run(remote)
    claim(age=500)
    assert heliocube.run(remote).map == "s3://results/a/ghi.png"
    heliocube.run(local := job(period=DAY))
    cube = xr.open_zarr("s3://results/a/irradiance.zarr", storage_options=options)
    xr.testing.assert_equal(cube, jobs.cube(local))
    assert "24 of 24 slots" in products.describe("s3://results/a", options)
    assert server.url not in json.dumps(cube.attrs)


@pytest.mark.skipif(not importlib.util.find_spec("goes2go"), reason="needs the extra `download`")
def test_fetch_mirrors_repairs_and_gives_a_source(job, files, server, streamed, tmp_path):
    # goes2go looks into this bucket when it is imported, which is why the command runs in its own process.
    server.publish(
        simulate.write_scans(tmp_path / "east", jobs.BOUNDS, "2019-01-01T20", "2019-01-01T20:05", platform="G16")
    )
    server.publish(files)
    file, mirror = jobs.save(streamed), tmp_path / "mirror"
    first = jobs.heliocube("fetch", file, mirror)
    assert first.stdout.startswith(f"{len(files)} files downloaded"), first.stderr
    copies = sorted(mirror.rglob("*.nc"))
    copies[0].write_bytes(copies[0].read_bytes()[:100])
    copies[1].unlink()
    server.requests.clear()
    assert jobs.heliocube("fetch", file, mirror).stdout.startswith("1 file downloaded, 1 repaired")
    assert len({request.path for request in server.downloads}) == 2
    assert [copy.read_bytes() for copy in copies] == [path.read_bytes() for path in files]
    assert heliocube.run(job(satellite=str(mirror), period=DAY)).used == len(files)
