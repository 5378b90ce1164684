def check(folder, names):
    ghi = names["runs"]["ghi"].mean(["y", "x"]).values[0]
    assert len(ghi) == 7 and ghi[0] == 0 and ghi[-1] > 200
