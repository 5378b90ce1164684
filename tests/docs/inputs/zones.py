import shapely
from support import shapes

_COUNTIES = {"Coast": shapely.box(-122.5, 37.3, -122, 37.6), "Valley": shapely.box(-121.4, 37.25, -120.9, 37.65)}


def prepare(folder):
    shapes.through_gdal(folder / "counties.zip", _COUNTIES)


def check(folder, names):
    whole = names["whole"]
    assert whole["zone"].tolist() == list(_COUNTIES) and whole["ghi"].between(30, 80).all()
    stores = (f"{name}.zarr" for name in ("series", "daily", "monthly", "annual", "whole"))
    written = {path.name for path in (folder / "demo/output/zones/counties").iterdir()}
    assert written >= {"totals.csv", "ghi.png", "dni.png", "series.csv", *stores}
