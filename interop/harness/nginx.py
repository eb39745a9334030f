"""Debian's nginx with the configuration in examples/nginx, and an application behind it."""

import http.server
import json
import shutil
import threading

from .authgraph import REPOSITORY
from .process import HOST, free_port
from .text import replace_each

EXAMPLE = REPOSITORY / "examples" / "nginx"

# What a machine's own nginx.conf would bring.
MAIN = """
daemon off;
master_process off;
pid nginx.pid;
error_log stderr warn;
events {}
http {
    access_log /dev/stdout;
    client_body_temp_path temp;
    proxy_temp_path temp;
    fastcgi_temp_path temp;
    scgi_temp_path temp;
    uwsgi_temp_path temp;
    include site.conf;
}
"""


class Application(http.server.ThreadingHTTPServer):
    """Answers with what it was asked, as JSON, and keeps that in `requests`."""

    def __init__(self):
        super().__init__((HOST, 0), _Echo)
        self.requests = []
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Echo(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def do_GET(self):
        request = {
            "target": self.path,
            "body": self.rfile.read(int(self.headers.get("Content-Length", 0))).decode(),
            "headers": [[name.lower(), value] for name, value in self.headers.items()],
        }
        self.server.requests.append(request)
        body = json.dumps(request).encode()
        self.send_response(200)
        self.send_header("Content-Type", "text/plain")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    do_POST = do_GET


def identity_in(request):
    """The headers of an Application's request that it might take for the user's identity."""
    return sorted((name, value) for name, value in request["headers"] if name.startswith("remote"))


class Site:
    """The example with only its addresses and certificate changed. `url` is where users go."""

    def __init__(self, authgraph, spawn, identity, application, edits=None):
        self.application = application
        self._authgraph = authgraph
        port, self.authgraph_port, self.plain_port = free_port(), free_port(), free_port()
        self.url = f"https://{HOST}:{port}"
        folder = authgraph.folder / "nginx"
        shutil.copytree(EXAMPLE, folder)
        changes = {
            "listen 80;": f"listen {HOST}:{self.plain_port};",
            "listen 443 ": f"listen {HOST}:{port} ",
            "127.0.0.1:8991;": f"{HOST}:{self.authgraph_port};",
            "127.0.0.1:8080;": f"{HOST}:{application.server_port};",
            "/etc/ssl/certs/app.example.com.pem": identity.certificate,
            "/etc/ssl/private/app.example.com.key": identity.key,
        }
        (folder / "site.conf").write_text(replace_each((EXAMPLE / "site.conf").read_text(), changes | (edits or {})))
        (folder / "nginx.conf").write_text(MAIN)
        self.nginx = spawn(["nginx", "-e", "stderr", "-p", folder, "-c", folder / "nginx.conf"], port)

    def serve(self, *flow, env=None):
        """Starts authgraph where nginx looks for it, and gives its Process."""
        return self._authgraph.serve(*flow, "--public-url", self.url, env=env, port=self.authgraph_port)
