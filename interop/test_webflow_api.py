"""The operation API, held to its OpenAPI document, and Next Step's own table of steps."""

import csv
import http.cookiejar
import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness.client import JSON, Client
from harness.data_adapter import DataAdapter
from harness.management import OPENAPI, TOKEN
from harness.process import wait_for
from harness.webflow import PASSWORD, Bank, Services

RENT = "A1*A100CZK*Q238400856/0300"


@pytest.fixture
def services(cleanup):
    return cleanup.enter_context(Services())


@pytest.fixture
def table(samples):
    return samples / "webflow" / "step-definitions.csv"


@pytest.fixture
def bank(authgraph, services, table):
    """Serves all four operations of the table, as it is."""
    levels = "level.authorize_payment: payment\n      level.authorize_payment_sca: payment"
    return Bank(authgraph, services, "authorize_payment", changes={"steps.yaml": table, "operations: authorize_payment": levels})


def read(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def steps(answer):
    return [step["authMethod"] for step in answer["steps"]]


def create(bank, name, **more):
    return bank("/operation", operationName=name, operationData=RENT, **more)["operationId"]


def report(bank, operation, method, result):
    return bank("/operation/update", operationId=operation, authMethod=method, authStepResult=result, userId="alice")


def way_to(rows, name, method):
    """The methods to confirm, by the table alone, until `method` is on offer."""
    ways = [([], "")]
    for way, last in ways:
        asked = (name, last, "CONFIRMED" if last else "")
        offers = [row["response_auth_method"] for row in rows if question(row) == asked]
        if method == "INIT" or method in offers:
            return way
        ways += [(way + [offer], offer) for offer in offers if offer]
    pytest.fail(f"nothing leads to {method} in {name}")


def question(row):
    return row["operation_name"], row["request_auth_method"], row["request_auth_step_result"]


def test_each_row_behaves_as_it_says(bank, table):
    rows = read(table)
    assert len(rows) == 69
    for row in rows:
        name, method, result = question(row)
        answer = bank("/operation", operationName=name, operationData=RENT)
        fellows = [other for other in rows if question(other) == question(row)]
        if row["operation_type"] == "UPDATE":
            for earlier in way_to(rows, name, method):
                report(bank, answer["operationId"], earlier, "CONFIRMED")
            answer = report(bank, answer["operationId"], method, result)
            fellows.sort(key=lambda other: int(other["response_priority"]))
        offers = [other["response_auth_method"] for other in fellows if other["response_auth_method"]]
        assert (answer["result"], steps(answer)) == (row["response_result"], offers), row
        assert answer["resultDescription"] != "error.noAuthMethod", row


def test_each_method_has_next_steps_failure_limit(bank, table, samples):
    limits = {row["auth_method"]: row["max_auth_fails"] for row in read(samples / "webflow" / "auth-methods.csv")}
    rows = read(table)
    for name, method, result in map(question, rows):
        if result == "AUTH_FAILED" and limits[method]:
            operation = create(bank, name)
            for earlier in way_to(rows, name, method):
                report(bank, operation, earlier, "CONFIRMED")
            results = [report(bank, operation, method, result)["result"] for _ in range(int(limits[method]))]
            assert results[-2:] == ["CONTINUE", "FAILED"], (name, method)


@pytest.mark.parametrize(
    "name, user, pages",
    [
        ("login", None, ["password", "consent"]),
        ("login", "bob", ["consent"]),
        ("authorize_payment", None, ["password", "code", "consent"]),
        ("login_sca", None, ["name", "way", "code", "consent"]),
        ("authorize_payment_sca", None, ["name", "way", "code", "code", "consent"]),
        ("authorize_payment_sca", "bob", ["code", "consent"]),
    ],
)
def test_a_user_gets_through_each_operation(bank, services, name, user, pages):
    operation, client = create(bank, name, userId=user), Client(bank.server.url, JSON)
    reply = client.get(f"/auth/payment?operation_id={operation}").json()
    for page in pages:
        [ticket] = [element["value"] for element in reply["gui"]["elements"] if element["name"] == "ticket"]
        form = {
            "name": {"username": "bob"},
            "password": {"username": "bob", "password": PASSWORD},
            "way": {"way": "code"},
            "code": {"password": PASSWORD, "code": services.texts and services.code},
            "consent": {"confirm": "confirm"},
        }[page]
        reply = client.post("/auth/payment", form | {"ticket": ticket}).json()
    assert (reply["status"], reply["user"]) == ("AUTH_DONE", "bob")
    assert bank("/operation/detail", operationId=operation)["result"] == "DONE"


def test_the_prover_finds_that_an_assigned_user_pays_with_a_code_alone(bank, authgraph, table):
    policy = authgraph.write("policy.yaml", "rules: [{name: two factors, level: payment, factors: 2}]")
    done = authgraph.run("check", bank.flow, "--policy", policy, "--format", "json", status=1)
    [finding] = [own for own in json.loads(done.stdout)["findings"] if own["severity"] == "error"]
    rows = read(table)
    path = [rows[step["line"] - 2]["step_definition_id"] for step in finding["path"] if step["file"].endswith(".csv")]
    assert path == ["17", "21", "34", "38"]


def test_every_call_fits_the_document(bank):
    application = {"id": "shop", "name": "Shop", "originalScopes": ["pisp"], "extras": {}}
    one = {"operationId": create(bank, "authorize_payment", applicationContext=application, params=[])}
    bank("/operation/user", "PUT", **one, userId="alice", accountStatus="ACTIVE")
    bank("/operation/user/update", **one, userId="alice")
    bank("/operation", "PUT", **one, authMethod="USER_ID_ASSIGN", authStepResult="CONFIRMED")
    bank("/operation/chosenAuthMethod/update", **one, chosenAuthMethod="SMS_KEY")
    bank("/operation/formData/update", **one, formData={"userInput": {"a": "b"}})
    assert bank("/user/operation", "GET", userId="alice", mobileTokenOnly="true") == []
    bank("/operation/mobileToken/status/update", **one, mobileTokenActive=True)
    assert len(bank("/user/operation/list", userId="alice", mobileTokenOnly=True)) == 1
    detail = bank("/operation/detail", "GET", **one)
    assert (detail["chosenAuthMethod"], detail["formData"]["userInput"]) == ("SMS_KEY", {"a": "b"})
    assert detail["timestampExpires"].endswith("+0000")
    assert report(bank, one["operationId"], "INIT", "CANCELED")["resultDescription"] == "canceled.unknown"
    assert bank.refusal("/operation/detail", operationId="none") == (400, "OPERATION_NOT_FOUND")
    assert bank.refusal("/operation", operationName="none", operationData="A2") == (400, "INVALID_CONFIGURATION")
    assert {path for path, own in OPENAPI["paths"].items() if "/operation" in path and "post" in own} <= bank.called


def test_of_racing_outcomes_one_is_recorded(bank):
    for _ in range(5):
        step = {"operationId": create(bank, "login"), "authMethod": "CONSENT"}
        report(bank, step["operationId"], "USER_ID_ASSIGN", "CONFIRMED")
        updates = [step | {"authStepResult": result} for result in ["CONFIRMED", "CANCELED"] * 4]
        with ThreadPoolExecutor(len(updates)) as pool:
            answers = list(pool.map(lambda update: bank.send("/operation/update", "POST", update), updates))
        detail = bank("/operation/detail", operationId=step["operationId"])
        assert len(detail["history"]) == 3
        assert {status for status, _ in answers} == {200, 400}
        assert {answer["responseObject"]["result"] for status, answer in answers if status == 200} == {detail["result"]}


def test_an_amount_is_never_rounded(bank):
    client = Client(bank.admin_url, {"Authorization": f"Bearer {TOKEN}"})
    amount = {"type": "AMOUNT", "id": "amount", "amount": "HERE", "currency": "CZK"}
    order = json.dumps({"operationName": "login", "operationData": "A0", "formData": {"parameters": [amount]}})
    for digits, status in [("9999999999999.99", 200), ("1.0000000000000000001", 400)]:
        body = '{"requestObject": %s}' % order.replace('"HERE"', digits)
        response = client.post_bytes("/operation", body.encode(), "application/json")
        assert (response.status, digits in response.text) == (status, status == 200), response.text


def test_a_check_can_be_an_operations_step(bank):
    step = {"operationId": create(bank, "authorize_payment"), "updateOperation": True}
    check = step | {"credentialName": "password", "userId": "bob"}
    assert bank.refusal("/auth/credential", **check, credentialValue=PASSWORD) == (400, "INVALID_REQUEST")
    for password in ["wrong", PASSWORD]:
        answer = bank("/auth/credential", **check, credentialValue=password, authMethod="USERNAME_PASSWORD_AUTH")
        assert not answer["operationFailed"]
    code = {"otpName": "sms", "operationId": step["operationId"]}
    assert bank.refusal("/otp", **code, userId="bob", otpData="A1*A1CZK*Q1") == (400, "INVALID_REQUEST")
    assert bank.refusal("/otp", **code, userId="alice") == (400, "INVALID_REQUEST")
    bank("/auth/otp", **step, otpValue=bank("/otp", **code, userId="bob")["otpValue"])
    detail = bank("/operation/detail", operationId=step["operationId"])
    history = [(entry["requestAuthStepResult"], entry["authInstruments"]) for entry in detail["history"][1:]]
    assert history == [("AUTH_FAILED", ["CREDENTIAL"]), ("CONFIRMED", ["CREDENTIAL"]), ("CONFIRMED", ["OTP_KEY"])]
    assert steps(detail) == ["CONSENT"]
    bank("/operation/update", operationId=step["operationId"], authMethod="CONSENT", authStepResult="CONFIRMED")
    assert bank.refusal("/otp", **code, userId="bob") == (400, "OPERATION_ALREADY_FINISHED")


def test_a_password_that_the_adapter_checks_is_always_a_step(authgraph, services, cleanup):
    adapter = cleanup.enter_context(DataAdapter())
    proxied = "credentialDefinitions: {password: {}, theirs: {dataAdapterProxy: true}}"
    more = f"definitions: {authgraph.write('users.yaml', proxied)}\n      dataAdapterUrl: {adapter.url}\n      channel:"
    bank = Bank(authgraph, services, "authorize_payment", changes={"channel:": more})
    one = {"operationId": create(bank, "authorize_payment")}
    bank("/auth/credential", **one, credentialName="password", userId="bob", credentialValue=PASSWORD)
    for password in ["wrong", adapter.password]:
        bank("/auth/credential", **one, credentialName="theirs", userId="4711", credentialValue=password)
    bank("/otp", **one, otpName="sms", userId="4711", credentialName="theirs")
    bank("/auth/combined", **one, userId="4711", credentialValue=adapter.password, otpValue="0", updateOperation=False)
    history = [(own["authMethod"], own["requestAuthStepResult"]) for own in bank("/operation/detail", **one)["history"]]
    password = "USERNAME_PASSWORD_AUTH"
    assert history[1:] == [(password, "AUTH_FAILED"), (password, "CONFIRMED"), ("SMS_KEY", "AUTH_FAILED")]


@pytest.mark.parametrize("store", ["postgres", "redis"], indirect=True)
def test_two_nodes_run_one_payment_and_record_one_outcome(authgraph, services, store):
    banks = [Bank(authgraph, services, "authorize_payment", store=store)]
    banks.append(banks[0].another_node())
    jar = http.cookiejar.CookieJar()
    first, second = (Client(bank.server.url, JSON, cookies=jar) for bank in banks)

    def submit(node, page, form):
        [ticket] = [element["value"] for element in page["gui"]["elements"] if element["name"] == "ticket"]
        return node.post("/auth/payment", form | {"ticket": ticket}).json()

    def wait_for_phone():
        """Each request goes to another node than the one before."""
        operation = create(banks[0], "authorize_payment")
        page = second.get(f"/auth/payment?operation_id={operation}").json()
        page = submit(first, page, {"username": "alice", "password": PASSWORD})
        submit(second, page, {"method": "POWERAUTH_TOKEN"})
        return operation, services.operations[-1]

    earlier, push = wait_for_phone()
    operation, _ = wait_for_phone()
    assert banks[1]("/operation/detail", operationId=earlier)["resultDescription"] == "canceled.interrupted_operation"
    wait_for(lambda: push["status"] == "CANCELED", "the earlier push to be withdrawn")

    services.approve(services.operations[-1])
    with ThreadPoolExecutor(2) as pool:
        replies = list(pool.map(lambda node: node.get("/auth/payment").json()["status"], [first, second]))
    assert replies.count("AUTH_DONE") == 1
    for bank in banks:
        history = bank("/operation/detail", operationId=operation)["history"]
        assert [own["authResult"] for own in history] == ["CONTINUE", "CONTINUE", "DONE"]
    assert services.calls.count("operation/cancel") == 1

    for _ in range(5):
        step = {"operationId": create(banks[0], "authorize_payment"), "authMethod": "SMS_KEY"}
        banks[1]("/operation/update", **step | {"authMethod": "USERNAME_PASSWORD_AUTH"}, authStepResult="CONFIRMED")
        racers = [(bank, step | {"authStepResult": result}) for bank in banks for result in ["CONFIRMED", "CANCELED"]]
        with ThreadPoolExecutor(len(racers)) as pool:
            answers = list(pool.map(lambda own: own[0].send("/operation/update", "POST", own[1]), racers))
        detail = banks[0]("/operation/detail", operationId=step["operationId"])
        assert len(detail["history"]) == 3
        assert {answer["responseObject"]["result"] for status, answer in answers if status == 200} == {detail["result"]}


def test_the_callback_answers_as_the_document_says(bank):
    callback = OPENAPI["paths"]["/powerauth/callback"]["post"]
    bearer = Client(bank.admin_url, {"Authorization": f"Bearer {TOKEN}"})
    refused = bearer.post_json("/powerauth/callback", {}).status
    statuses = [bank.call_back({"id": "any"}), refused, bank.call_back({"id": "any"}, password="wrong")]
    assert list(map(str, statuses)) == list(callback["responses"])


def send_password(bank, user, password):
    client = Client(bank.server.url, JSON)
    page = client.get(f"/auth/payment?operation_id={create(bank, 'authorize_payment')}").json()
    [ticket] = [element["value"] for element in page["gui"]["elements"] if element["name"] == "ticket"]
    return client.post("/auth/payment", {"username": user, "password": password, "ticket": ticket})


def test_a_password_that_is_replaced_during_its_step_leads_nowhere(bank, services):
    answer = services.answer

    def replace_password_first(call, request):
        services.answer = answer
        bank("/credential/update", userId="alice", credentialName="password", credentialValue="another long one")
        return answer(call, request)

    # PowerAuth is asked for the phone after the password has been compared.
    services.answer = replace_password_first
    assert send_password(bank, "alice", PASSWORD).status != 200
    assert send_password(bank, "alice", "another long one").status == 200


def test_the_audit_log_says_whose_password_was_wrong(bank):
    send_password(bank, "bob", "wrong")
    wait_for(lambda: 'event="failure" user="bob"' in bank.server.log(), "the audit event")
