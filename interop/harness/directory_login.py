"""An LDAP login as nevisAuth's flows have it: with a change of password, and a step-up that asks for no name."""

from xml.sax.saxutils import quoteattr

from .authgraph import Authgraph
from .client import JSON, Client
from .pki import Authority
from .process import PATIENCE

CLASS = "ch.nevis.esauth.auth.states.jndi.UseridPasswordAuthenticateState"

FLOW = """
<Domain name="default" default="true">
  <Entry method="authenticate" state="Login"/>
  <Entry method="stepup" state="Change"/>
</Domain>
<AuthState name="Login" class="{name}" final="false">
  <ResultCond name="ok" next="Done"/>
  <ResultCond name="default" next="Wrong"/>
  {expiry}
  <Response value="AUTH_CONTINUE">
    <Gui name="Login">
      <GuiElem name="isiwebuserid" type="text"/>
      <GuiElem name="isiwebpasswd" type="pw-text"/>
    </Gui>
  </Response>
  {properties}
</AuthState>
<AuthState name="Change" class="{name}">
  <ResultCond name="ok" next="Done" authLevel="auth.fresh"/>
  <ResultCond name="default" next="Wrong"/>
  <Response value="AUTH_CONTINUE">
    <Gui name="Change" label="${{request:userId}}">
      <GuiElem name="isiwebpasswd" type="pw-text"/>
      <GuiElem name="new" type="pw-text"/>
      <GuiElem name="again" type="pw-text"/>
    </Gui>
  </Response>
  <propertyRef name="Login"/>
  <property name="newPw1Source" value="${{inargs:new}}"/>
  <property name="newPw2Source" value="${{inargs:again}}"/>
</AuthState>
<AuthState name="Wrong" class="generic"><Response value="AUTH_ERROR"><Gui name="Wrong"/></Response></AuthState>
<AuthState name="Done" class="generic">
  <ResultCond name="continue" next="End"/>
  <Response value="AUTH_CONTINUE">
    <Gui name="Done" label="#{{sess.email}}"><GuiElem name="continue" type="submit"/></Gui>
  </Response>
</AuthState>
<AuthState name="End" class="done"/>
"""


class DirectoryLogin:
    """Serves that flow. `expiry` is the result that leads to the change of password, if any."""

    def __init__(
        self, authgraph: Authgraph, ca: Authority, properties: dict[str, str], expiry: str | None = "pwchange"
    ) -> None:
        patient = {"com.sun.jndi.ldap.read.timeout": str(PATIENCE * 1000)} | properties
        written = "".join(f'<property name="{name}" value={quoteattr(value)}/>\n' for name, value in patient.items())
        wiring = f'<ResultCond name="{expiry}" next="Change"/>' if expiry else ""
        flow = authgraph.write("flow.xml", FLOW.format(name=CLASS, expiry=wiring, properties=written))
        self.server = authgraph.serve(flow, "--store", "memory:", env={"SSL_CERT_FILE": ca.certificate})

    def __call__(self, name: str, password: str) -> "Visitor":
        visitor = Visitor(Client(self.server.url, JSON))
        visitor.post("/auth/default", {"isiwebuserid": name, "isiwebpasswd": password})
        return visitor


class Visitor:
    """`page` is the name of the last page, with its error's code if it has one, and `label` is its title."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self.page = self.label = ""

    def post(self, path: str, fields: dict[str, str]) -> str:
        reply = self._client.post(path, fields).json()
        self.page, self.label = reply["gui"]["name"], reply["gui"].get("label", "")
        if error := reply.get("error"):
            self.page += f" {error['code']}"
        if self.page == "Done":
            self._client.post(path, {"continue": ""})
        return self.page

    def change(self, old: str, new: str, again: str | None = None) -> str:
        """Fills in the form for a new password, which for a user who is logged in is the step-up."""
        path = "/auth/default/stepup" if self.user() else "/auth/default"
        return self.post(path, {"isiwebpasswd": old, "new": new, "again": new if again is None else again})

    def user(self, query: str = "") -> str | None:
        """Whom an application is told of."""
        user: str | None = self._client.get(f"/verify/default?{query}").headers["Remote-User"]
        return user
