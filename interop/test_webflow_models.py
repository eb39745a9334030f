"""Wultra's own Java classes read every call to its servers, and every answer of our stand-ins for them."""

import json
from collections import defaultdict

import pytest

from harness import maven
from harness.client import JSON, Client
from harness.data_adapter import MEMBERS, DataAdapter
from harness.groovy import REPOSITORY, run_groovy
from harness.process import wait_for
from harness.webflow import CALLS, PASSWORD, Bank, Services, scan

RENT = r"A1*A1250.50EUR*IDE89370400440532013000***NRent \* June"
MODELS = [f"io.getlime.security:powerauth-{name}-model:1.9.0" for name in ("data-adapter", "client", "push")]
JAVA_TIME = "com.fasterxml.jackson.datatype:jackson-datatype-jsr310:2.17.2"

PROXIED = """
credentialDefinitions: {theirs: {dataAdapterProxy: true}, password: {}}
otpDefinitions: {sms: {dataAdapterProxy: true}, ours: {}}
"""

# An attribute of each type, with as few members as we take.
FORM = {
    "title": {"message": "Rent"},
    "banners": [{"id": "new", "message": "A new payee", "bannerType": "BANNER_WARNING"}],
    "config": [{"id": "operation.bankAccountChoice"}],
    "parameters": [
        {"type": "HEADING", "id": "more", "value": "More"},
        {"type": "NOTE", "id": "operation.note", "note": "June"},
        {"type": "KEY_VALUE", "id": "operation.dueDate", "value": "2030-06-29", "valueFormatType": "DATE"},
        {"type": "BANNER", "id": "fee", "message": "No fee", "bannerType": "BANNER_INFO"},
        {"type": "PARTY_INFO", "id": "payee", "label": "To", "partyInfo": {"name": "Landlord"}},
    ],
}


def read_in_java(exchanges):
    libraries = maven.class_path([*MODELS, JAVA_TIME], bom=maven.SPRING_BOOT_BOM)
    script = REPOSITORY / "interop/groovy/WultraModels.groovy"
    return json.loads(run_groovy(script, libraries=libraries, text=json.dumps(exchanges)).splitlines()[-1])


def faults(exchanges, verdicts):
    return [
        (one["path"], verdict["faults"]) for one, verdict in zip(exchanges, verdicts, strict=True) if verdict["faults"]
    ]


class Visit:
    """A JSON client at one operation."""

    def __init__(self, bank, query):
        self._client = Client(bank.server.url, JSON)
        self.page = self._client.get(f"/auth/login-sca?{query}").json()

    def value(self, name):
        return next(element["value"] for element in self.page["gui"]["elements"] if element["name"] == name)

    def send(self, *forms):
        for form in forms:
            self.page = self._client.post("/auth/login-sca", form | {"ticket": self.value("ticket")}).json()
        return self.page["status"]


@pytest.fixture
def services(cleanup):
    return cleanup.enter_context(Services())


@pytest.fixture
def adapter(cleanup):
    return cleanup.enter_context(DataAdapter(user_id="alice"))


@pytest.fixture
def bank(authgraph, services, adapter):
    """Serves every operation. The adapter keeps the passwords and sends the codes."""
    properties = {
        "definitions": authgraph.write("users.yaml", PROXIED),
        "credential": "theirs",
        "dataAdapterUrl": adapter.url,
        "operationCalls": "required",
        "antiFraud": "true",
    }
    written = "\n      ".join(f"{name}: {value}" for name, value in properties.items())
    return Bank(authgraph, services, "login_sca", changes={"operations: login_sca": written}, has_channel=False)


def use_every_call(bank, services):
    def pay(name):
        created = bank("/operation", operationName=name, operationData=RENT, formData=FORM)
        return Visit(bank, f"operation_id={created['operationId']}")

    name, password, code = {"username": "alice"}, {"password": PASSWORD}, {"code": "13572468"}
    login = Visit(bank, "client_id=shop&scope=aisp")
    login.send(
        {"username": "nobody"}, {"rename": ""}, name, {"way": "code"}, code | {"password": "wrong"}, code | password
    )
    assert login.send({"confirm": ""}) == "AUTH_CONTINUE"
    assert login.send({"option.AGREED": "CHECKED"}) == "AUTH_DONE"

    assert (
        pay("authorize_payment").send(name | password, {"account": "current", "method": "SMS_KEY"}, code) == "AUTH_DONE"
    )

    payment = pay("authorize_payment_sca")
    payment.send(name, {"way": "code"}, {"way": "token"})
    services.approve(services.operations[-1], "possession_biometry")
    payment.send({}, {"account": "current"}, {"way": "token"}, {"offline": ""})
    assert (payment.value("payee"), payment.value("operation.amount")) == ("Landlord", "1,250.50 EUR")
    assert payment.send({"code": scan(services.offline_data)}) == "AUTH_DONE"
    wait_for(lambda: services.operations[-1]["status"] == "CANCELED", "the request to be withdrawn")

    rejected = pay("authorize_payment")
    rejected.send(name | password, {"account": "current", "method": "POWERAUTH_TOKEN"})
    services.reject(services.operations[-1], "UNEXPECTED_OPERATION")
    assert rejected.send({}) == "AUTH_ERROR"

    operation = bank("/operation", operationName="authorize_payment", operationData=RENT)["operationId"]
    assert bank("/otp/send", userId="alice", otpName="ours", operationId=operation, language="en")["delivered"]


def answers_of_the_demo(authgraph, exchanges):
    """The same requests, put to the stand-in that the demo and the Rust tests have."""
    client, ids = Client(authgraph.start("demo").url), {}
    for exchange in exchanges:
        request = exchange["request"].replace('"phone"', '"alice"').replace('"app"', '"bank"')
        for theirs, ours in ids.items():
            request = request.replace(theirs, ours)
        response = client.post_json("/powerauth" + exchange["path"], json.loads(request)).json()
        assert response["status"] == "OK", exchange
        if exchange["path"].endswith("/operation/create"):
            ids[json.loads(exchange["response"])["responseObject"]["id"]] = response["responseObject"]["id"]
        yield exchange | {"request": request, "response": json.dumps(response)}


def test_java_reads_all_that_is_said_and_we_read_what_java_writes(authgraph, bank, services, adapter):
    use_every_call(bank, services)
    wait_for(lambda: [call for call, _ in adapter.requests].count("operation/change") == 4, "the notices")
    assert {call for call, _ in adapter.requests} == set(MEMBERS)
    assert set(services.calls) == set(CALLS)

    of_adapter, of_servers = list(adapter.exchanges), list(services.exchanges)
    exchanges = [*of_adapter, *of_servers, *answers_of_the_demo(authgraph, of_servers)]
    verdicts = read_in_java(exchanges)
    assert faults(exchanges, verdicts) == []

    # Java writes each member that it has, with nulls and defaults.
    replays = defaultdict(list)
    for exchange, verdict in zip(of_adapter, verdicts, strict=False):
        if (
            json.loads(exchange["response"])["status"] == "OK"
            and "/sms/" not in exchange["path"]
            and "/lookup" not in exchange["path"]
        ):
            replays[exchange["path"].removeprefix("/bank/api/").removeprefix("auth/")].append(verdict["response"])
    adapter.replays = replays
    use_every_call(bank, services)
    assert replays["operation/formdata/decorate"] == replays["consent/create"] == replays["operation/create"] == []


def test_java_objects_to_what_is_wrong():
    wrong = [
        ("/api/auth/user/info", {"user": "alice"}, 'Unrecognized field "user"'),
        ("/api/auth/method/init", {"authMethod": "PIN"}, "not one of the values"),
        ("/api/auth/consent/save", {"options": [{"required": None}]}, "`null`"),
        ("/rest/v3/operation/create", {"applications": ["app"]}, "Template name"),
        ("/push/message/send", {"message": {}}, "appId"),
    ]
    empty = json.dumps({"status": "OK", "responseObject": None})
    verdicts = read_in_java(
        [{"path": path, "request": json.dumps({"requestObject": sent}), "response": empty} for path, sent, _ in wrong]
    )
    for (_, _, fault), verdict in zip(wrong, verdicts, strict=True):
        assert fault in " ".join(verdict["faults"])
