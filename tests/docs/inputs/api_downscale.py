from support import manual

from heliocube import downscale, stations


def prepare(folder):
    manual.inputs("learn-clear-sky")["prepare"](folder)
    record = stations.read(folder / "station.csv")
    downscale.train(record, test_from="2019-02-01", tries=1).save(folder / "downscale.model")
