// A web application that logs its users in with openid-client, and shows what that library says.
//   node client.js PORT ISSUER CLIENT_ID [SECRET]
// /login takes further parameters for the authorization request. The other pages answer in JSON.
import { createServer } from "node:http";
import * as oidc from "openid-client";

const [port, issuer, id, secret] = process.argv.slice(2);
const origin = `http://localhost:${port}`;
let config, checks, tokens, earlier;

// Anew for each login, since the library keeps the keys that it has fetched.
function discover() {
  const authentication = secret ? oidc.ClientSecretBasic(secret) : oidc.None();
  // The first lets it use http on loopback, and the second makes it verify signatures.
  const execute = [oidc.allowInsecureRequests, oidc.enableNonRepudiationChecks];
  return oidc.discovery(new URL(issuer), id, undefined, authentication, { execute });
}

const pages = {
  async login(url) {
    config = await discover();
    const asked = Object.fromEntries(url.searchParams);
    checks = {
      pkceCodeVerifier: oidc.randomPKCECodeVerifier(),
      expectedState: oidc.randomState(),
      expectedNonce: oidc.randomNonce(),
      maxAge: asked.max_age && Number(asked.max_age),
    };
    return oidc.buildAuthorizationUrl(config, {
      redirect_uri: `${origin}/back`,
      scope: "openid",
      state: checks.expectedState,
      nonce: checks.expectedNonce,
      code_challenge: await oidc.calculatePKCECodeChallenge(checks.pkceCodeVerifier),
      code_challenge_method: "S256",
      ...asked,
    });
  },
  // Creates the operation in its query at MANAGEMENT_URL, and has the user approve that.
  async pay(url) {
    const created = await fetch(`${process.env.MANAGEMENT_URL}/operation`, {
      method: "POST",
      headers: { authorization: `Bearer ${process.env.MANAGEMENT_TOKEN}` },
      body: JSON.stringify({ requestObject: Object.fromEntries(url.searchParams) }),
    });
    const { operationId } = (await created.json()).responseObject;
    return pages.login(new URL(`/login?operation_id=${operationId}`, origin));
  },
  async back(url) {
    tokens = await oidc.authorizationCodeGrant(config, url, checks);
    const header = JSON.parse(Buffer.from(tokens.id_token.split(".")[0], "base64url"));
    return { ...tokens.claims(), header };
  },
  async refresh() {
    [earlier, tokens] = [tokens, await oidc.refreshTokenGrant(config, tokens.refresh_token)];
    return tokens.claims();
  },
  replay: () => oidc.refreshTokenGrant(config, earlier.refresh_token),
  userinfo: () => oidc.fetchUserInfo(config, tokens.access_token, tokens.claims().sub),
  introspect: () => oidc.tokenIntrospection(config, tokens.access_token),
  revoke: () => oidc.tokenRevocation(config, tokens.refresh_token).then(() => ({})),
};

createServer(async (request, response) => {
  const url = new URL(request.url, origin);
  const page = pages[url.pathname.slice(1)] ?? (async () => ({}));
  const result = await page(url).catch((error) => ({
    error: error.error ?? error.cause?.[0]?.parameters?.error ?? `${error} ${error.cause}`,
  }));
  if (result instanceof URL) response.writeHead(302, { location: result.href }).end();
  else response.writeHead(200, { "content-type": "text/plain" }).end(JSON.stringify(result));
}).listen(Number(port), "127.0.0.1");
