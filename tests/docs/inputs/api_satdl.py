from support import manual

from heliocube import pipeline, satdl

SLOW = {"estimate", "load_model", "train"}


def prepare(folder):
    """The model that the example of `train` saves, which the other examples take."""
    if manual.WHOLE:
        pipeline.write_windows("demo/output", "demo/stations", window=9)
        satdl.train("demo/output", bands=[1], window=9, test_from="2019-10-10", epochs=5, tries=1).save("satdl.model")
