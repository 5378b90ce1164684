import pytest

from heliocube import HeliocubeError
from heliocube._util import catalog


def test_a_users_catalog_lies_over_the_built_in_one(tmp_path, monkeypatch):
    (tmp_path / "regions.yaml").write_text("texas: {bounds: [0, 0, 1, 1]}\nfarm: {bounds: [1, 1, 2, 2]}")
    monkeypatch.setenv("HELIOCUBE_CATALOGS", str(tmp_path))
    regions = catalog.entries("regions")
    assert regions["texas"]["bounds"] == [0, 0, 1, 1]
    assert {"farm", "conus"} <= regions.keys()


def test_a_broken_catalog_is_named(tmp_path, monkeypatch):
    (tmp_path / "regions.yaml").write_text("just words")
    monkeypatch.setenv("HELIOCUBE_CATALOGS", str(tmp_path))
    with pytest.raises(HeliocubeError, match=r"regions\.yaml is not a catalog"):
        catalog.entries("regions")


def test_bands_have_several_spellings():
    assert catalog.band(2) == catalog.band("c02") == catalog.band("2")
    with pytest.raises(HeliocubeError, match="1 to 16"):
        catalog.band(17)
