import numpy as np
import pvlib
import pytest
from support import skies

from heliocube import HeliocubeError, clearsky, stations

METHODS = "bright-sun", "reno", "blue-skies", "blue-skies-mean", "wavelet"


@pytest.mark.parametrize("minutes", [1, 3])
@pytest.mark.parametrize("method", METHODS)
def test_each_detector_finds_the_clear_periods_and_no_cloud(method, minutes):
    record = skies.record(24, minutes)
    found, truth = clearsky.detect(record, method).values, record["true_clear"].values
    assert truth[found].mean() > 0.99 and found[truth].mean() > 0.7


def test_days_are_classed_and_one_with_few_values_is_not():
    record = skies.record(9, 1)
    record["ghi"][6 * 1440 : 6 * 1440 + 850] = np.nan
    kinds = ["clear", "partly clear", "cloudy"]
    assert clearsky.classify_days(record, "reno")["sky"].values[1:10].tolist() == [*kinds, *kinds, "", *kinds[1:]]


@pytest.mark.parametrize(
    ("minutes", "names", "method"),
    [
        (1, ["ghi", "dhi"], "bright-sun"),
        (1, ["ghi"], "reno"),
        (1, ["dni"], "wavelet"),
        (60, ["ghi", "dhi"], "blue-skies"),
    ],
)
def test_auto_takes_what_the_record_allows(minutes, names, method):
    found = clearsky.detect(skies.record(9, minutes)[names])
    assert found.attrs["method"] == method and found.any()


@pytest.mark.parametrize("method", METHODS)
def test_gaps_missing_rows_and_scraps_are_borne(method):
    whole = skies.record(24, 1)
    holed = whole.drop_isel(time=np.r_[3 * 1440 + 700 : 3 * 1440 + 760, 9 * 1440 : 15 * 1440]).copy(deep=True)
    for name in ("ghi", "dni"):
        holed[name][600:610] = np.nan
    found = clearsky.detect(holed, method)
    assert not found[600:610].any() and (found == clearsky.detect(whole, method)).mean() > 0.95
    assert not clearsky.detect(whole.isel(time=slice(3)), method).any()


def test_reno_is_pvlibs_on_a_real_day(data):
    record = stations.clean(stations.read(data / "stations/bsrn_qiq_2024/qiq0924.dat.gz")).isel(time=slice(960, 15_000))
    model = clearsky.estimate(record)
    theirs = pvlib.clearsky.detect_clearsky(record["ghi"].to_series().fillna(0), model["ghi_clear"].to_series())
    high = (model["apparent_zenith"] < 84).values
    assert (clearsky.detect(record, "reno").values == theirs.to_numpy())[high].mean() > 0.98 > theirs[high].mean() > 0.1


def test_the_detectors_agree_in_a_real_snowy_february(data):
    record = stations.clean(stations.read(data / "stations/bsrn_qiq_2024/qiq0224.dat.gz"))
    first, *others = (clearsky.detect(record, method).values for method in METHODS)
    assert first.sum() > 5000 and all(each[first].mean() > 0.8 for each in others)


@pytest.mark.parametrize(
    ("record", "method", "message"),
    [
        (skies.record(3, 60), "bright-sun", "steps of 60 min, and bright-sun takes up to 5. Choose blue-skies"),
        (skies.record(3, 1)[["ghi"]], "wavelet", "no dni, which wavelet needs. Choose reno"),
        (skies.record(3, 1), "brightsun", "Did you mean 'bright-sun'"),
        (skies.record(3, 360), "auto", "at steps of an hour or less"),
    ],
)
def test_a_detector_that_cannot_serve_names_one_that_can(record, method, message):
    with pytest.raises(HeliocubeError, match=message):
        clearsky.detect(record, method)


def test_a_longitude_over_180_names_the_same_place_and_days():
    west = skies.record(6)
    east = west.assign_coords(longitude=west["longitude"] + 360)
    assert clearsky.classify_days(east).identical(clearsky.classify_days(west))
    tracked = [clearsky.Tracker(**skies.HOME).run(each)["dni_clear"].values for each in (west, east)]
    assert np.array_equal(*tracked)
