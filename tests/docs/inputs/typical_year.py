import pvlib
from support import climates, manual, records, years


def prepare(folder):
    years.write(folder / "out", *years.simulate("2011-01-01" if manual.WHOLE else "2019-01-01", "2021-01-01"))
    if manual.WHOLE:
        (folder / "measurements").mkdir()
        for year, series in climates.series("2011-01-01 08:30", "2021-01-01 08:30").groupby("time.year"):
            records.write(series, folder / f"measurements/{year}.csv")


def check(folder, names):
    sam, epw = pvlib.iotools.read_nsrdb_psm4(folder / "farm.csv")[0], pvlib.iotools.read_epw(folder / "farm.epw")[0]
    assert len(sam) == len(epw) == 8760 and sam.index.year.nunique() > 1
    if manual.WHOLE:
        assert names["year"].months["weights"][1] == {"ghi": 0.75, "dni": 0.25}
        assert (folder / "own-weights.csv").exists() and (folder / "typical-year.epw").exists()
