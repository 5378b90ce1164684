"""moto on loopback, behind a layer that logs requests, shortens listings and injects failures."""

import contextlib
import functools
import logging
import threading
from dataclasses import dataclass
from urllib.parse import unquote

from heliocube.abi import names


@dataclass
class Request:
    method: str
    path: str
    query: str
    size: int


class Server:
    """`fails` is asked about each request, and answers with an HTTP status to fail it."""

    def __init__(self, application):
        self._application = application
        self.url, self.requests, self.page_size = "", [], None
        self.fails = lambda request: None

    def __call__(self, environ, start_response):
        request = Request(environ["REQUEST_METHOD"], environ["PATH_INFO"], unquote(environ["QUERY_STRING"]), 0)
        self.requests.append(request)
        if status := self.fails(request):
            environ["wsgi.input"].read(int(environ.get("CONTENT_LENGTH") or 0))
            start_response(f"{status} Failed", [("Content-Type", "application/xml")])
            code = "AccessDenied" if status == 403 else "ServiceUnavailable"
            return [f"<Error><Code>{code}</Code><Message>injected {status}</Message></Error>".encode()]
        if self.page_size and "list-type" in request.query and "max-keys" not in request.query:
            environ["QUERY_STRING"] += f"&max-keys={self.page_size}"
        body = b"".join(self._application(environ, start_response))
        request.size = len(body)
        return [body]

    @property
    def options(self):
        """Leaves retrying to heliocube alone."""
        return {"endpoint_url": self.url, "config_kwargs": {"retries": {"total_max_attempts": 1}}}

    @functools.cached_property
    def client(self):
        import boto3

        keys = {"aws_access_key_id": "test", "aws_secret_access_key": "test", "region_name": "us-east-1"}
        return boto3.client("s3", endpoint_url=self.url, **keys)

    def publish(self, paths):
        """Put files where NOAA does."""
        client, made = self.client, set()
        for path in paths:
            scan = names.parse(str(path))
            bucket = f"noaa-goes{scan.platform[1:]}"
            key = f"{names.hour_folder(scan.product, scan.sector, scan.start)}/{path.name}"
            if bucket not in made:
                client.create_bucket(Bucket=bucket, ACL="public-read")
                made.add(bucket)
            client.put_object(Bucket=bucket, Key=key, Body=path.read_bytes(), ACL="public-read")
        self.requests.clear()

    @property
    def downloads(self):
        return [request for request in self.requests if request.method == "GET" and request.path.endswith(".nc")]


@contextlib.contextmanager
def serve():
    from moto.moto_server.werkzeug_app import create_backend_app
    from moto.s3.models import s3_backends
    from werkzeug.serving import make_server

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = Server(create_backend_app("s3"))
    http = make_server("127.0.0.1", 0, server, threaded=True)
    server.url = f"http://127.0.0.1:{http.port}"
    threading.Thread(target=http.serve_forever, args=(0.02,), daemon=True).start()
    try:
        yield server
    finally:
        http.shutdown()
        s3_backends.reset()
