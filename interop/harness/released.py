"""The site on which a release writes the data in tests/released/, and on which later builds open it."""

from http.cookies import SimpleCookie
from typing import Any

from .authgraph import Authgraph
from .client import JSON, Client, Response
from .management import TOKEN
from .process import HOST, free_port, wait_for

PASSWORD = "correct horse"


class Site:
    """Serves the flow.yaml in authgraph's folder, with the management API."""

    def __init__(self, authgraph: Authgraph, store: str) -> None:
        self._authgraph = authgraph
        self._env = {"AUTHGRAPH_STORE": store, "AUTHGRAPH_ADMIN_TOKEN": TOKEN}
        admin = f"{HOST}:{free_port()}"
        self._admin = Client(f"http://{admin}", {"Authorization": f"Bearer {TOKEN}"})
        self.server = authgraph.serve("flow.yaml", "--admin-listen", admin, env=self._env)
        wait_for(lambda: "listening on" in self.server.log(), "both listeners")

    def run(self, *arguments: str, stdin: str = "") -> str:
        """What a command prints that works on the same store."""
        return self._authgraph.run(*arguments, stdin=stdin, env=self._env).stdout

    def user(self, *arguments: str, stdin: str = "") -> str:
        """`authgraph user`, with the flow's definitions."""
        return self.run("user", "--definitions", "users.yaml", *arguments, stdin=stdin)

    def manage(self, path: str, **members: str) -> Any:
        """The responseObject of a call that must succeed."""
        response = self._admin.post_json(path, {"requestObject": members})
        assert response.status == 200, response.text
        return response.json()["responseObject"]

    def visit(self, domain: str, cookie: str = "") -> "Visitor":
        return Visitor(self.server.url, domain, cookie)


class Visitor:
    """Keeps its `cookie` as text, so that it can be saved and handed to another server."""

    def __init__(self, url: str, domain: str, cookie: str) -> None:
        self._url, self._domain, self.cookie = url, domain, cookie

    def get(self, path: str) -> Response:
        return self._keep_cookie(self._client().get(path))

    def post(self, **fields: str) -> str:
        """Gives `AUTH_DONE`, or the name of the next page, with its error's code or reason if it has one."""
        reply = self._keep_cookie(self._client().post(f"/auth/{self._domain}", fields)).json()
        page: str = reply["gui"]["name"] if "gui" in reply else reply["status"]
        if error := reply.get("error"):
            page += f" {error.get('code') or error['reason']}"
        return page

    def verify(self, query: str = "") -> Response:
        return self.get(f"/verify/{self._domain}?{query}")

    def token(self) -> str:
        """A new token of the state `Token`."""
        response = self.verify("token=Token")
        assert response.status == 200
        return response.headers["Remote-Token"]

    def _client(self) -> Client:
        return Client(self._url, JSON | ({"Cookie": f"authgraph={self.cookie}"} if self.cookie else {}))

    def _keep_cookie(self, response: Response) -> Response:
        if cookie := SimpleCookie(response.headers.get("Set-Cookie", "")).get("authgraph"):
            self.cookie = cookie.value
        return response
