def check(folder, names):
    page = (folder / "bay.html").read_text("utf-8")
    assert all(part in page for part in ("<h1>Bay Area</h1>", "Through 4 October 2019", "Simulated coast"))
    assert 19 <= names["mean_day"].to_series().idxmax() <= 21
