import rasterio


def check(folder, names):
    resource = folder / "demo/output/resource"
    assert len(list(resource.glob("daily/ghi_*.tif"))) == 12 and not list(resource.glob("monthly/*"))
    for name, bands in (("whole/ghi_whole.tif", 4), ("daily/ghi_2019-10-05.tif", 3)):
        with rasterio.open(resource / name) as raster:
            assert raster.count == bands
    assert 3 < names["daily"]["ghi"].mean() < 6 and (folder / "dni.png").exists()
