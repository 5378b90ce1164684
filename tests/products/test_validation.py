import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import jobs
from support.records import clear_record, write

from heliocube import HeliocubeError, heliosat, products, stations
from heliocube.products import figures
from heliocube.products.station import inspect_station


def overall(validation, scale, subset="all"):
    return (
        validation.scores.query("station == 'Overall' and variable == 'ghi'")
        .set_index(["scale", "subset"])
        .loc[scale, subset]
    )


def test_a_known_error_comes_out_at_every_scale():
    measured = clear_record(days=4, minutes=1)
    validation = products.validate(stations.average(measured, "15min") * 1.1, measured)
    for scale in ("15 min", "hourly", "daily"):
        assert overall(validation, scale)["nmbe"] == pytest.approx(0.1, abs=0.003)
    assert overall(validation, "daily")["mean"] == pytest.approx(float(measured["ghi"].mean()) * 0.024, rel=0.01)
    assert overall(validation, "hourly", "clear")["count"] > 30


def test_flagged_measurements_are_not_scored():
    estimate, measured = clear_record(), clear_record()
    measured["ghi"][110:115] = 3000
    assert overall(products.validate(estimate, measured), "10 min")["rmse"] < 1e-6


@pytest.mark.parametrize(("last_day", "is_noted"), [("2019-06-12", True), ("2019-06-11", False)])
def test_the_last_day_of_training_counts_as_trained_on(last_day, is_noted):
    measured = clear_record().sel(time=slice("2019-06-12T15:00", "2019-06-12T20:00"))
    validation = products.validate(measured.assign_attrs(trained=f"2019-06-01 to {last_day}"), measured)
    assert ("flatter" in str(validation)) == is_noted


def test_the_coverage_is_the_share_of_errors_within_the_uncertainty():
    measured = clear_record()[["ghi"]]
    stated = xr.where(measured["time"].dt.day == 13, np.nan, measured["ghi"] * 0 + 50)
    validation = products.validate((measured * 1.1).assign(ghi_uncertainty=stated), measured)
    pairs = validation.pairs.query("scale == '10 min' and time.dt.day != 13")
    assert overall(validation, "10 min")["uncertainty_coverage"] == pytest.approx((pairs["measured"] < 500).mean())
    assert np.isnan(overall(validation, "daily")["uncertainty_coverage"])


def test_stations_on_a_cube_from_the_command_line(finished, tmp_path):
    for name, latitude, factor in (("=A1", 37.41, 1), ("$\\frac$ <b>", 37.61, 0.8)):
        series = products.point(finished["output"], latitude, -122.33)
        write(series[["ghi"]] * factor, tmp_path / f"{latitude}.csv", name)
    write(clear_record(), tmp_path / "far.csv")
    text = jobs.command("validate", finished["output"], *sorted(tmp_path.iterdir()), "--adapt", cwd=tmp_path)
    assert all(part in text for part in ("Simulated", "'Golden' at", "outside the cube", "Adapted to =A1"))
    scores = (
        pd.read_csv(tmp_path / "validation/scores.csv")
        .query("scale == 'hourly' and subset == 'all'")
        .set_index("station")
    )
    assert scores["nmbe"].to_dict() == pytest.approx({"'=A1": 0, "$\\frac$ <b>": 0.25, "Overall": 0.11}, abs=0.005)
    assert all((tmp_path / "validation" / name).stat().st_size > 20_000 for name in ("scatter.png", "series.png"))
    text = jobs.command("station", "far.csv", cwd=tmp_path)
    assert "none flagged" in text and (tmp_path / "station.png").exists()


def test_a_simulated_record_is_called_so_in_words_and_pictures(tmp_path, monkeypatch):
    monkeypatch.setattr(figures, "png", lambda figure: figure.axes[0].get_title("left").encode())
    record = clear_record(days=2, minutes=5).assign_attrs(source="simulated input", format="table", files=1)
    summary, *_ = inspect_station(stations.check(record), tmp_path / "golden.png", "reno", True, None)
    assert "Golden (table, 1 file, simulated)" in summary
    assert [file.read_text().endswith("(simulated)") for file in tmp_path.iterdir()] == [True] * 3


@pytest.mark.parametrize(
    ("place", "message"), [({}, "outside the cube"), ({"latitude": 37.5, "longitude": -122.3}, "no good daytime value")]
)
def test_nothing_in_common_is_an_error(finished, place, message):
    with pytest.raises(HeliocubeError, match=message):
        products.validate(finished["output"], clear_record(**place))


@pytest.mark.parametrize("name", ["series.zarr", "series.nc", "series.csv"])
def test_other_estimates_can_be_scored(tmp_path, name):
    record = clear_record()
    savers = {
        "zarr": lambda path: record.to_zarr(path, consolidated=False),
        "nc": record.to_netcdf,
        "csv": lambda path: write(record, path),
    }
    savers[name.split(".")[1]](tmp_path / name)
    assert overall(products.validate(tmp_path / name, record), "hourly")["rmse"] < 1e-6


def test_desert_rock_agrees_with_a_plain_comparison(data):
    table = pd.read_csv(data / "desert_rock_2019/dra_c01.csv").drop_duplicates("round_time_5min")
    record = stations.read(file := data / "forecasts/ecmwf_surfrad/dra.csv.gz", station="dra")
    coords = {name: record[name] for name in ("latitude", "longitude", "altitude")}
    times = pd.to_datetime(table["round_time_5min"], format="%m/%d/%Y %H:%M").to_numpy()
    estimate = heliosat.estimate(xr.DataArray(table["1x1"].to_numpy(), {"time": times} | coords, "time"))
    measured = pd.read_csv(file, index_col=0, parse_dates=True).query("zen < 75")["ghi"]
    error = (estimate["ghi"].to_series().resample("1h", closed="right", label="right").mean() - measured).dropna()
    validation = products.validate(estimate, record, max_zenith=75)
    assert overall(validation, "hourly")["rmse"] == pytest.approx(np.sqrt((error**2).mean()), rel=0.05)
    assert overall(validation, "hourly")["count"] == pytest.approx(len(error), rel=0.03)

    labels = pd.read_csv(data / "desert_rock_2019/clear_days_surfrad_2019.csv", index_col=0, parse_dates=True)["dra"]
    days = validation.pairs.query("scale == 'daily'").set_index("time")["sky"]
    share_clear = (days == "clear").groupby(labels[days.index]).mean()
    # The labels are of another detector. Ours has only hourly means here, and finds 79% of their clear days.
    assert share_clear[0] < 0.1 and share_clear[2] > 0.75


@pytest.fixture(scope="module")
def cloudy():
    """Three months of truth, and an estimate of it with too little contrast."""
    clear = clear_record("2019-05-01", days=92, minutes=30)
    index = xr.DataArray(np.random.default_rng(0).uniform(0.2, 1, clear.sizes["time"]), dims="time")
    estimate = (clear * (0.3 + 0.5 * index)).assign(ghi_clear=clear["ghi"], dni_clear=clear["dni"])
    return estimate, (clear * index).assign_attrs(name="Golden")


@pytest.mark.parametrize("method", ["linear", "quantile"])
def test_adaptation_corrects_months_that_it_has_not_seen(cloudy, method):
    estimate, truth = cloudy
    adapted = products.adapt(estimate, truth.sel(time=slice("2019-06-30")), method)
    for name in ("ghi", "dni", "dhi"):
        assert abs(adapted.series[name] - truth[name]).sel(time="2019-07").mean() < 3
    gain = adapted.gain.query("month == 'all'")
    assert (gain["nrmse_after"] < gain["nrmse_before"] / 5).all()


def test_the_gain_is_not_scored_on_the_fitted_month(cloudy):
    truth = cloudy[1].sel(time=slice("2019-06-30"))
    opposed = (truth * xr.where(truth["time"].dt.month == 5, 0.8, 1.2)).assign(cloudy[0][["ghi_clear", "dni_clear"]])
    assert "GHI is no better" in str(products.adapt(opposed, truth))
    with pytest.raises(HeliocubeError, match="fewer than 7 days"):
        products.adapt(cloudy[0], truth.isel(time=slice(100)))
