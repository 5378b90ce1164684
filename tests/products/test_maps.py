import matplotlib.image
import numpy as np
import pytest
import rasterio
import rioxarray  # noqa: F401
from support import jobs

import heliocube
from heliocube import HeliocubeError, products


@pytest.fixture(scope="module", params=[{}, {"crs": "native"}], ids=["degrees", "native"])
def made(request, scans, tmp_path_factory):
    region = {"bounds": jobs.BOUNDS} | request.param
    heliocube.run(settings := jobs.pipeline(scans, tmp_path_factory.mktemp("maps"), region=region))
    return settings


def test_a_geotiff_is_cloud_optimised_and_holds_the_slot(made, tmp_path):
    products.save_map(made["output"], tmp_path / "dni.tif", "dni", "2019-09-25T13:02-07:00")
    expected = jobs.cube(made)["dni"].sel(time="2019-09-25T20:00")
    with rasterio.open(tmp_path / "dni.tif") as raster:
        assert raster.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert raster.crs.to_dict() == expected.rio.crs.to_dict()
        assert raster.units == ("W m-2",)
        np.testing.assert_allclose(raster.bounds, expected.rio.bounds())
        np.testing.assert_allclose(raster.read(1), expected, atol=1e-3)


@pytest.mark.parametrize("variable", [None, "quality", "cloud_index", "C01"])
def test_a_picture_shows_the_last_noon_by_default(made, tmp_path, variable):
    assert products.save_map(made["output"], tmp_path / "map.png", variable) == "2019-10-02 20:00 UTC"
    assert matplotlib.image.imread(tmp_path / "map.png")[..., :3].mean() < 0.95


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("a.jpg", {}, r"\.png"),
        ("a.png", {"variable": "gih"}, "Did you mean 'ghi'"),
        ("a.png", {"time": "2020-01-01"}, "runs from 2019-09-24"),
        ("a.png", {"time": "noon"}, "not a time"),
        ("mine.png", {}, "not written by heliocube"),
    ],
)
def test_mistakes_are_explained(made, tmp_path, name, options, cause):
    (tmp_path / "mine.png").write_text("mine")
    with pytest.raises(HeliocubeError, match=cause):
        products.save_map(made["output"], tmp_path / name, **options)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_info_lists_the_gaps(job, scans, tmp_path):
    source = jobs.linked(scans, tmp_path / "scans", lambda path: "_e201926819" not in path.name)
    heliocube.run(settings := job(satellite=str(source), period=jobs.period(end="2019-09-27")))
    assert "Gaps       2019-09-25 20:00\n" in products.describe(settings["output"])
