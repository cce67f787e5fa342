"""A reverse proxy on loopback that ends TLS before a dashboard, as nginx or Caddy would."""

import http.client
import shutil
import ssl
import subprocess
import threading
from contextlib import closing, contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

import pytest

NAME = "aging.localhost"  # a browser takes any such name for loopback, and asks no server
CLIENT = "192.0.2.7"  # whom the proxy says that it serves; an address kept for examples
_NOT_PASSED_BACK = ("connection", "content-length", "transfer-encoding")


class _Forwarder(BaseHTTPRequestHandler):
    def forward(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        headers = dict(self.headers) | {"X-Forwarded-Proto": "https", "X-Forwarded-For": CLIENT}
        with closing(http.client.HTTPConnection("127.0.0.1", self.server.upstream_port)) as link:
            link.request(self.command, self.path, body or None, headers)
            answer = link.getresponse()
            content = answer.read()
        self.send_response_only(answer.status)
        for name, value in answer.getheaders():
            if name.lower() not in _NOT_PASSED_BACK:
                self.send_header(name, value)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content)

    do_GET = do_HEAD = do_POST = forward


@contextmanager
def tls_proxy(upstream_url, folder):
    """Give the proxy's URL. Its self-signed certificate is `folder / "proxy.pem"`."""
    if shutil.which("openssl") is None:
        pytest.skip("openssl is not on the PATH")
    certificate, key = folder / "proxy.pem", folder / "proxy.key"
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1"
    names = ("-subj", f"/CN={NAME}", "-addext", f"subjectAltName=DNS:{NAME},IP:127.0.0.1")
    files = ("-out", certificate, "-keyout", key)
    subprocess.run([*request.split(), *names, *files], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    with ThreadingHTTPServer(("127.0.0.1", 0), _Forwarder) as server:
        server.upstream_port = urlsplit(upstream_url).port
        server.handle_error = lambda *_: None  # a browser drops connections as it pleases
        server.socket = context.wrap_socket(
            server.socket, server_side=True, do_handshake_on_connect=False
        )
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield f"https://{NAME}:{server.server_port}/"
        finally:
            server.shutdown()
