import heliocube


def prepare(folder):
    bounds, start, end = [-122.6, 37.2, -120.8, 37.7], "2019-10-01", "2019-10-03"
    heliocube.simulate.write_runs(folder / "runs", bounds, start, end, cycles=[6])
    region, period = {"bounds": bounds, "resolution": 0.1}, {"start": start, "end": end, "step": "1h"}
    heliocube.run({"region": region, "period": period, "weather": "runs", "day_ahead": True, "output": "out"})


def check(folder, names):
    written = {each.name for each in (folder / "validation").iterdir()}
    assert written == {"distributions.png", "quantiles.csv"} | {
        f"{name}.{ending}" for name in ("horizons", "reliability") for ending in ("csv", "png")
    }
    assert (folder / "validation-day-ahead/leads.csv").exists()
    assert 0 < names["overall"]["coverage_80"].item() <= 1
