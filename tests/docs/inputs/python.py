import numpy as np
from support import manual


def check(folder, names):
    if manual.WHOLE:
        assert names["summary"].used and not names["summary"].missing
    for name in ("cube", "on_slots"):
        assert 200 < names[name]["ghi"].sel(time="2019-10-12T20:00", method="nearest").mean() < 900
    assert np.isfinite(names["days"]["ghi"]).any() and (folder / "ghi.png").exists()
    assert {"ghi", "dni", "dhi"} <= set(names["weather"]) and 0 < names["error"] < 0.3
