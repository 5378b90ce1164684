from support import manual

import heliocube


def prepare(folder):
    if not manual.WHOLE:
        return
    bounds, start, end = [-122.6, 37.2, -120.8, 37.7], "2019-10-01", "2019-10-03"
    heliocube.simulate.write_runs(folder / "runs", bounds, start, end, cycles=[6])
    region, period = {"bounds": bounds, "resolution": 0.1}, {"start": start, "end": end, "step": "1h"}
    heliocube.run({"region": region, "period": period, "weather": "runs", "day_ahead": True, "output": "out"})


def check(folder, names):
    assert 0.5 < names["overall"]["coverage_80"].item() <= 1
    if manual.WHOLE:
        tables = {"horizons.csv", "quantiles.csv", "reliability.csv"}
        pictures = {"horizons.png", "distributions.png", "reliability.png"}
        assert {each.name for each in (folder / "validation").iterdir()} == tables | pictures
        assert (folder / "validation-day-ahead/leads.csv").exists()
