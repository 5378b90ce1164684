from support import years


def prepare(folder):
    years.write(folder / "years", *years.simulate("2019-01-01", "2020-01-01"))
