"""nginx, Caddy, HAProxy and Traefik with the configurations in examples/, and an application behind them."""

import contextlib
import http.client
import http.server
import json
import shutil
import ssl
import threading

from .authgraph import REPOSITORY
from .process import HOST, PATIENCE, free_port, wait_for
from .text import replace_each

EXAMPLES = REPOSITORY / "examples"

# What a machine's own nginx.conf would bring.
NGINX_MAIN = """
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

# Keeps Caddy on loopback, and from asking anyone for certificates.
CADDY_MAIN = """{{
    admin off
    auto_https disable_certs
    ocsp_stapling off
    default_bind {host}
    http_port {plain_port}
    https_port {port}
    grace_period 1s
}}
import Caddyfile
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
    return sorted((name, value) for name, value in request["headers"] if name.startswith("remote") and value)


class Site:
    """An example with only its addresses and certificate changed. `url` is where users go.

    It answers for each of `hosts`, and has the login pages under `prefix`. `edits` are further
    changes to the example's text.
    """

    LOGIN_PAGES = " {}/auth/"

    def __init__(self, authgraph, spawn, identity, application, edits=None, hosts=(HOST,), prefix=""):
        self.application = application
        self._authgraph, self._identity, self._hosts, self._prefix = authgraph, identity, hosts, prefix
        self._edits = edits or {}
        self.port, self.authgraph_port, self.plain_port = free_port(), free_port(), free_port()
        self.url = f"https://{hosts[0]}:{self.port}"
        self._folder = authgraph.folder / self.NAME
        shutil.copytree(EXAMPLES / self.NAME, self._folder)
        homes = {"XDG_CONFIG_HOME": self._folder, "XDG_DATA_HOME": self._folder}
        self.proxy = spawn(self._configure(), self.port, homes)

    def serve(self, *arguments, env=None):
        """Starts authgraph where the proxy looks for it, and gives its Process."""
        public_url = ["--public-url", self.url + self._prefix]
        return self._authgraph.serve(*arguments, *public_url, env=env, port=self.authgraph_port)

    def _edit(self, name, changes):
        file = self._folder / name
        changes["127.0.0.1:8080"] = f"{HOST}:{self.application.server_port}"
        changes[self.LOGIN_PAGES.format("")] = self.LOGIN_PAGES.format(self._prefix)
        file.write_text(replace_each(file.read_text(), changes | self._edits).replace(":8991", f":{self.authgraph_port}"))
        return file


class Nginx(Site):
    NAME = "nginx"

    def _configure(self):
        changes = {
            "listen 80;": f"listen {HOST}:{self.plain_port};",
            "listen 443 ": f"listen {HOST}:{self.port} ",
            "/etc/ssl/certs/app.example.com.pem": self._identity.certificate,
            "/etc/ssl/private/app.example.com.key": self._identity.key,
        }
        self._edit("site.conf", changes)
        (self._folder / "nginx.conf").write_text(NGINX_MAIN)
        return ["nginx", "-e", "stderr", "-p", self._folder, "-c", self._folder / "nginx.conf"]


class Caddy(Site):
    NAME = "caddy"

    def _configure(self):
        changes = {
            "app.example.com {": ", ".join(self._hosts) + " {",
            "/etc/ssl/certs/app.example.com.pem": self._identity.certificate,
            "/etc/ssl/private/app.example.com.key": self._identity.key,
        }
        self._edit("Caddyfile", changes)
        main = self._folder / "main"
        main.write_text(CADDY_MAIN.format(host=HOST, port=self.port, plain_port=self.plain_port))
        return ["caddy", "run", "--adapter", "caddyfile", "--config", main]


class Haproxy(Site):
    NAME = "haproxy"

    def _configure(self):
        both = self._folder / "site.pem"
        both.write_text(self._identity.certificate.read_text() + self._identity.key.read_text())
        changes = {
            "user haproxy": "maxconn 100",
            "log /dev/log": "log stderr",
            "/etc/haproxy/authgraph.lua": self._folder / "authgraph.lua",
            "bind :80": f"bind {HOST}:{self.plain_port}",
            "bind :443": f"bind {HOST}:{self.port}",
            "/etc/ssl/private/app.example.com.pem": both,
        }
        return ["haproxy", "-db", "-f", self._edit("haproxy.cfg", changes)]


class Traefik(Site):
    NAME = "traefik"
    LOGIN_PAGES = "`{}/auth/`"

    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        wait_for(self._has_routes, "Traefik to read its routes")

    def _configure(self):
        changes = {
            "/etc/ssl/certs/app.example.com.pem": self._identity.certificate,
            "/etc/ssl/private/app.example.com.key": self._identity.key,
        }
        routes = self._edit("dynamic.yaml", changes)
        hosts = " || ".join(f"Host(`{host}`)" for host in self._hosts)
        routes.write_text(routes.read_text().replace("Host(`app.example.com`)", f"({hosts})"))

        main = self._folder / "traefik.yaml"
        text = main.read_text()
        assert "checkNewVersion: false" in text and "sendAnonymousUsage: false" in text, "it would call its makers"
        main.write_text(replace_each(text, self._static_changes(routes)))
        return ["traefik", f"--configFile={main}"]

    def _static_changes(self, routes):
        stop_at_once = "\n    transport: {lifeCycle: {graceTimeOut: 1ms}}"
        return {
            '":80"': f"{HOST}:{self.plain_port}{stop_at_once}",
            '":443"': f"{HOST}:{self.port}{stop_at_once}",
            "/etc/traefik/dynamic.yaml": routes,
            # It would not stop before the usual two seconds are over.
            "providers:": "providers:\n  providersThrottleDuration: 1ms",
        }

    def _has_routes(self):
        """It listens before that, and hangs up or answers 404."""
        any_certificate = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        any_certificate.check_hostname, any_certificate.verify_mode = False, ssl.CERT_NONE
        connection = http.client.HTTPSConnection(HOST, self.port, timeout=PATIENCE, context=any_certificate)
        with contextlib.suppress(OSError), contextlib.closing(connection):
            connection.request("GET", "/", headers={"Host": self._hosts[0]})
            return connection.getresponse().status != 404
        return False


class SanitizingTraefik(Traefik):
    """With Traefik's default, for an entry point that other sites share."""

    def _static_changes(self, routes):
        return super()._static_changes(routes) | {"sanitizePath: false": ""}
