"""A protected page and a whole login through one nginx, beside LemonLDAP::NG."""

import os

import lemonldap
import load
import report
import subjects
from harness.authgraph import REPOSITORY
from harness.client import Client
from harness.process import HOST, free_port

OWNER = "www-data"

NGINX = """
daemon off;
{user}
worker_processes 1;
pid nginx.pid;
error_log stderr warn;
events {{ worker_connections 1024; }}
http {{
    access_log off;
    keepalive_requests 1000000;
    client_body_temp_path temp; proxy_temp_path temp; fastcgi_temp_path temp; scgi_temp_path temp; uwsgi_temp_path temp;
    root .;
    upstream authgraph {{ server {ours}; keepalive 64; keepalive_requests 1000000; }}
    upstream axum {{ server {bare}; keepalive 64; keepalive_requests 1000000; }}
    server {{
        listen {address};
        location = /page {{ auth_request /_verify; }}
        location = /_verify {{ include {snippet}; proxy_pass http://authgraph/verify/plain; }}
        location /auth/ {{ proxy_http_version 1.1; proxy_set_header Connection ""; proxy_pass http://authgraph; }}
    }}
    server {{
        listen {address};
        server_name bare.example.com;
        location = /page {{ auth_request /_verify; }}
        location = /_verify {{ include {snippet}; proxy_pass http://axum/healthz; }}
    }}
    server {{
        listen {address};
        server_name {page_host};
        location = /page {{ set $page $request_uri; auth_request /_verify; }}
        location = /_verify {{
            internal;
            include /etc/nginx/fastcgi_params;
            fastcgi_pass unix:{socket};
            fastcgi_pass_request_body off;
            fastcgi_param CONTENT_LENGTH "";
            fastcgi_param HOST $http_host;
            fastcgi_param X_ORIGINAL_URI $page;
        }}
    }}
    server {{
        listen {address};
        server_name {portal_host};
        location / {{
            include /etc/nginx/fastcgi_params;
            fastcgi_pass unix:{socket};
            fastcgi_param HTTP_HOST $host;
            fastcgi_param LLTYPE portal;
            fastcgi_param PATH_INFO /;
        }}
    }}
}}
"""


def start_nginx(rig, ours):
    folder, port = rig.folder(OWNER), free_port()
    (folder / "page").write_text("protected\n")
    settings = NGINX.format(
        user=f"user {OWNER};" if os.geteuid() == 0 else "",
        address=f"{HOST}:{port}",
        ours=f"{HOST}:{ours.port}",
        bare=f"{HOST}:{rig.bare_axum().port}",
        snippet=REPOSITORY / "examples/nginx/snippets/authgraph-verify.conf",
        socket=lemonldap.start(rig, OWNER),
        page_host=lemonldap.PAGE_HOST,
        portal_host=lemonldap.PORTAL_HOST,
    )
    (folder / "nginx.conf").write_text(settings)
    return rig.spawn(folder, ["nginx", "-e", "stderr", "-p", folder, "-c", folder / "nginx.conf"], port)


def measure(rig):
    server = subjects.serve(rig.authgraph())
    nginx = start_nginx(rig, server)
    ours = subjects.plain_login(nginx)
    theirs = load.Form(f"{nginx.url}/", lemonldap.FIELDS, host=lemonldap.PORTAL_HOST)
    # Each of its workers loads the portal at its first request.
    load.logins(theirs, 10)
    our_cookie, their_cookie = (load.sessions(form, 1, rig.folder(), connections=1) for form in [ours, theirs])
    for host in [HOST, lemonldap.PAGE_HOST]:
        assert Client(nginx.url).get("/page", {"Host": host}).status == 401, f"{host} does not protect its page"

    def page(cookie, host, server=None):
        return lambda: load.pages(f"{nginx.url}/page", cookie, rig.seconds, server, host)

    runs = rig.alternate(page(our_cookie, "bare.example.com"), page(their_cookie, lemonldap.PAGE_HOST), page(our_cookie, HOST, server))
    _, their_pages, our_pages = map(report.rate, ["Page, checked by bare axum", "Page, LemonLDAP::NG", "Page, authgraph"], runs)
    runs = rig.alternate(lambda: load.logins(theirs, rig.seconds), lambda: load.logins(ours, rig.seconds, server))
    their_logins, our_logins = map(report.rate, ["Login, LemonLDAP::NG", "Login, authgraph"], runs)
    report.target("A protected page, times LemonLDAP::NG", our_pages / their_pages, least=5)
    report.target("A login with no password hash, times LemonLDAP::NG", our_logins / their_logins, least=30)
