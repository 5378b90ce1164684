import pytest

from heliocube import HeliocubeError, abi, nwp


@pytest.mark.parametrize(("opener", "name"), [(abi.open_scans, "goes-east"), (nwp.open_runs, "hrrr")])
def test_a_catalog_entry_is_not_suggested_in_place_of_itself(opener, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(HeliocubeError, match=f"Only a pipeline can read '{name}' by name"):
        opener(name)
