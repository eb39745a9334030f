"""The tokens of the `jwt` state, as an application behind nginx gets them and PyJWT verifies them."""

import jwt
import pytest

from harness.client import Client
from harness.process import wait_for

PASSWORD = "correct horse"
ISSUER = "https://login.example.com"
FLOW = f"""
    domains: {{bank: {{entry: Password}}}}
    states:
      Password: {{class: password, authLevel: auth.weak, results: {{ok: Token}}}}
      Token:
        class: jwt
        properties:
          out.issuer: {ISSUER}
          out.audience: ledger
          out.custom.email: ${{sess:email}}
        results: {{ok: Done}}
      Done: {{class: done}}
    """


def verify(token, server, audience="ledger"):
    key = jwt.PyJWKSet.from_json(Client(server.url).get("/oauth2/jwks").text)[jwt.get_unverified_header(token)["kid"]]
    required = {"require": ["exp", "iat", "jti", "sub"]}
    return jwt.decode(token, key.key, ["RS256", "PS256", "ES256"], required, audience=audience, issuer=ISSUER)


@pytest.fixture
def flow(authgraph):
    authgraph.add_user("Zoë", PASSWORD, "--email", "zoe@example.com", "--role", "staff")
    return authgraph.write("flow.yaml", FLOW)


def test_the_application_gets_a_token_that_the_published_keys_verify(flow, site_with, ca):
    site = site_with({"/verify/bank;": "/verify/bank?token=Token;"})
    server, client = site.serve(flow), Client(site.url, ca=ca)
    client.post("/auth/bank", {"username": "zoë", "password": PASSWORD})
    headers = client.get("/", {"Remote-Token": "forged"}).json()["headers"]
    [token] = [value for name, value in headers if name == "remote-token"]

    claims = verify(token, server)
    said = [claims[name] for name in ["sub", "email", "roles", "acr", "amr"]]
    assert said == ["Zoë", "zoe@example.com", ["staff"], "auth.weak", ["knowledge"]]
    assert claims["exp"] - claims["iat"] == 300
    with pytest.raises(jwt.InvalidAudienceError):
        verify(token, server, audience="another")
    header, _, signature = token.split(".")
    forged = jwt.encode(claims | {"sub": "root"}, "any key").split(".")[1]
    with pytest.raises(jwt.InvalidSignatureError):
        verify(f"{header}.{forged}.{signature}", server)


def test_a_rotation_reaches_the_tokens_of_a_login_and_leaves_older_ones_valid(flow, authgraph):
    server = authgraph.serve(flow)
    client = Client(server.url)
    client.post("/auth/bank", {"username": "Zoë", "password": PASSWORD})

    def token():
        return client.get("/verify/bank?token=Token").headers["Remote-Token"]

    old = token()
    authgraph.run("key", "rotate", "--delay", 0, "--algorithm", "ES256")
    wait_for(lambda: jwt.get_unverified_header(token())["alg"] == "ES256", "the new key to sign")
    assert verify(old, server)["sub"] == verify(token(), server)["sub"] == "Zoë"
