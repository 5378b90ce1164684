import http.server
import json
import threading

import pytest
from support import jobs, tables

from heliocube import HeliocubeError, stations

DAY = b" Hanford\n   36.31 -119.63   73 -8 version 1\n" + b"".join(
    b" 2019  90  3 31 20 %2d 20.000  32.00   800.0 0   900.0 0    80.0 0    31.9 0    43.0 0" % minute
    + b"     0.100" * 4
    + b"\n"
    for minute in range(5)
)


@pytest.fixture
def answers(tmp_path, monkeypatch):
    """What a server on loopback replies to each path, one request after the other."""
    replies = {}

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            code, body = (replies.get(self.path) or [(404, b"")]).pop(0)
            self.send_response(code)
            self.send_header("Content-Length", str(len(body if "uscrn" in self.path else DAY) if code == 200 else 0))
            self.end_headers()
            self.wfile.write(body)

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        urls = {
            name: {"url": f"http://127.0.0.1:{server.server_port}/{name}"} for name in ("surfrad", "solrad", "uscrn")
        }
        (tmp_path / "networks.yaml").write_text(json.dumps(urls))
        monkeypatch.setenv("HELIOCUBE_CATALOGS", str(tmp_path))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr("heliocube.cube.folder.FIRST_WAIT", 0.001)
        yield replies
        server.shutdown()


def test_days_are_fetched_whole_and_once(answers, tmp_path):
    answers["/solrad/hnx/2019/hnx19090.dat"] = [(503, b""), (200, DAY[:200]), (200, DAY)]
    result = stations.fetch("HNX", "2019-03-31", "2019-04-02", tmp_path)
    assert (result.downloaded, result.absent) == (1, ["hnx19091.dat"])
    assert stations.read(tmp_path / "hnx")["ghi"].values.tolist() == [800] * 5
    text = jobs.command("fetch", "hnx,dra", ".", "--start", "2019-03-31", "--end", "2019-04-01", cwd=tmp_path)
    assert "1 already there" in text and "dra19090.dat" in text


def test_a_failing_server_is_no_missing_day(answers, tmp_path):
    answers["/surfrad/dra/2019/dra19001.dat"] = [(503, b"")] * 6
    with pytest.raises(HeliocubeError, match=r"Cannot download .*dra19001"):
        stations.fetch(["dra"], "2019-01-01", "2019-01-02", tmp_path)
    assert not (tmp_path / "dra").exists()


def test_a_year_of_uscrn_is_fetched_once_and_then_only_grows(answers, tmp_path):
    rows = tables.uscrn_hourly().encode().splitlines(keepends=True)
    path = "/uscrn/hourly02/2019/CRNH0203-2019-NV_Mercury_3_SSW.txt"
    revised = b"".join(rows).replace(b" 21.5 ", b" 30.0 ")
    answers[path] = [(200, b"<html>Busy</html>"), (200, b"".join(rows[:20])), (200, revised)]

    def fetch(end):
        result = stations.fetch("nv_mercury_3_ssw", "2019-10-12", end, tmp_path, hourly=True)
        return result.downloaded, result.kept

    assert [fetch("2019-10-13"), fetch("2019-10-13"), fetch("2019-10-14")] == [(1, 0), (0, 1), (1, 0)]
    record = stations.read(tmp_path / "NV_Mercury_3_SSW_hourly")
    assert record["ghi"].values.tolist() == tables.GHI.tolist()
    assert record["temp_air"].values.tolist() == [21.5] * 20 + [30] * 28
    assert (record.attrs["name"], record["altitude"]) == ("Mercury 3 SSW", 1001)


def test_any_station_of_uscrn_comes_every_five_minutes(answers, tmp_path):
    answers["/uscrn/subhourly01/2019/CRNS0101-05-2019-HI_Hilo_5_S.txt"] = [(200, tables.uscrn_five_minute().encode())]
    text = jobs.command("fetch", "HI_Hilo_5_S", ".", "--start", "2018-12-31", "--end", "2019-01-02", cwd=tmp_path)
    assert "1 file downloaded" in text and "CRNS0101-05-2018-HI_Hilo_5_S.txt" in text


@pytest.mark.parametrize(
    ("code", "hourly", "message"),
    [("mercury", False, "NV_Mercury_3_SSW"), ("94255", False, "Download its files"), ("dra", True, "Only USCRN")],
)
def test_what_cannot_be_fetched(answers, tmp_path, code, hourly, message):
    with pytest.raises(HeliocubeError, match=message):
        stations.fetch(code, "2019-01-01", "2019-01-02", tmp_path, hourly=hourly)
