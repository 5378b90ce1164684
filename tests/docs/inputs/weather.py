import xarray as xr

from heliocube import simulate


def prepare(folder, server):
    """A simulated run, where HRRR's bucket has its own."""
    bucket, bounds = "noaa-hrrr-bdp-pds", [-122.6, 37.2, -120.8, 37.7]
    server.client.create_bucket(Bucket=bucket, ACL="public-read")
    paths = simulate.write_runs(folder / "served", bounds, "2019-10-01", "2019-10-02", hours=6, cycles=[12])
    for hour, path in enumerate(paths):
        for ending in ("", ".idx"):
            key = f"hrrr.20191001/conus/hrrr.t12z.wrfsfcf{hour:02}.grib2{ending}"
            content = path.with_name(path.name + ending).read_bytes()
            server.client.put_object(Bucket=bucket, Key=key, Body=content, ACL="public-read")


def check(folder, names):
    fetched = xr.open_zarr(folder / "hrrr-output/weather.zarr")["temp_air"]
    assert fetched.shape[:2] == (1, 7) and fetched.notnull().all()
    assert 0 < names["series"]["temp_air"].sel(time="2019-10-01T21:00").mean() < 40
    assert (folder / "temperature.png").exists()
