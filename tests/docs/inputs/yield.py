def check(folder, names):
    whole = names["whole"]
    assert (whole["tilt"] == 25).all() and "loses 11%" in whole.attrs["assumptions"]
    assert 0.7 < (whole["pv_fixed"] / whole["poa_fixed"]).mean() < 0.9
    assert (folder / "demo/output/yield/whole/tilt_whole.tif").exists()
