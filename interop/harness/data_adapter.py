"""A strict stand-in for the Data Adapter, which takes and refuses what Wultra's sample adapter does."""

from collections.abc import Callable

from .envelope import EnvelopeServer, Json, RefusalError

_CONTEXT = {"userId", "organizationId", "operationContext"}
_SEND = _CONTEXT | {"userContacts", "accountStatus", "authMethod", "lang", "resend"}
_CODE = {"messageId", "authorizationCode"}
_PASSWORD = {"password", "authenticationContext"}
MEMBERS = {
    "user/lookup": {"username", "organizationId", "operationContext"},
    "user/authenticate": _CONTEXT | _PASSWORD,
    "user/info": {"userId", "organizationId"},
    "method/init": _CONTEXT | {"authMethod"},
    "sms/create": _SEND,
    "sms/send": _SEND | _CODE,
    "sms/verify": _CONTEXT | _CODE | {"accountStatus"},
    "sms/password/verify": _CONTEXT | _CODE | _PASSWORD | {"accountStatus"},
    "consent/init": _CONTEXT,
    "consent/create": _CONTEXT | {"lang"},
    "consent/validate": _CONTEXT | {"lang", "options"},
    "consent/save": _CONTEXT | {"options"},
    "operation/create": {"clientId", "scopes"},
    "operation/mapping": _CONTEXT | {"authMethod"},
    "operation/change": _CONTEXT | {"operationChange"},
    "operation/formdata/decorate": _CONTEXT | {"authMethod"},
    "operation/formdata/change": _CONTEXT | {"formDataChange"},
    "afs/action/execute": _CONTEXT | {"afsRequestParameters", "extras"},
}
_OPERATION = {"id", "name", "data", "externalTransactionId", "formData", "applicationContext"}

_ACCOUNTS = [
    {
        "accountId": "current",
        "name": "Current",
        "number": "1-1",
        "balance": 2310.75,
        "currency": "EUR",
        "usableForPayment": True,
    },
    {
        "accountId": "empty",
        "name": "Spare",
        "number": "2-2",
        "balance": 0.5,
        "currency": "EUR",
        "usableForPayment": False,
    },
]
_SCRIPT = "document.title='run'"
_TERMS = f'<p>I have <b>started</b> this myself.</p><img src=x onerror="{_SCRIPT}"><script>{_SCRIPT}</script>'
_OPTION = {
    "id": "AGREED",
    "descriptionHtml": "I <i>agree</i>",
    "required": True,
    "defaultValue": "NOT_CHECKED",
    "value": None,
}


def _fits(text: str | None, most: int) -> bool:
    return text is not None and text.strip() != "" and len(text.encode("utf-16-le")) // 2 <= most


def _is_valid(call: str, request: Json) -> bool:
    has_user, has_organization = _fits(request.get("userId"), 40), _fits(request.get("organizationId"), 256)
    operation = request.get("operationContext")
    if call == "user/lookup":
        return _fits(request["username"], 40) and has_organization
    if call == "user/authenticate":
        is_plain = request["authenticationContext"]["passwordProtection"] == "NO_PROTECTION"
        return has_user and has_organization and _fits(request["password"], 128 if is_plain else 256)
    if call in ("sms/create", "sms/send"):
        shown = (operation["formData"] or {}).get("parameters", [])
        shows_payment = any(one["type"] == "AMOUNT" for one in shown) and any(
            one["id"] == "operation.account" for one in shown
        )
        is_payment = operation["name"].startswith("authorize_payment")
        return has_user and has_organization and _fits(operation["name"], 32) and (shows_payment or not is_payment)
    return not call.startswith("consent/") or (has_user and _fits(operation["name"], 32))


class DataAdapter(EnvelopeServer):
    """Knows `alice` as the user `user_id`."""

    def __init__(self, user_id: str = "4711") -> None:
        super().__init__()
        self.url += "/bank"
        self.user_id, self.password = user_id, "correct horse"
        self.decrypt: Callable[[str], str] | None = None
        self.requests: list[tuple[str, Json]] = []
        self.messages: dict[str, str] = {}
        # By call: answers to give, in this order, in place of its own.
        self.replays: dict[str, list[Json]] = {}
        self.attempts, self.is_down, self.delivers = 3, False, True

    def serve(self, path: str, authorization: str | None, request: Json) -> Json:
        assert authorization is None
        call = path.removeprefix("/bank/api/").removeprefix("auth/")
        assert set(request) == MEMBERS[call], sorted(request)
        assert set(request.get("operationContext", _OPERATION)) == _OPERATION
        assert _is_valid(call, request), "the answer would be INPUT_INVALID"
        self.requests.append((call, request))
        if self.is_down:
            raise RefusalError(500, "REMOTE_ERROR")
        if self.replays.get(call):
            return self.replays[call].pop(0)
        subject, _, action = call.partition("/")
        if subject == "consent":
            return _consent(action, request)
        if subject == "operation":
            return _operation(action, request)
        return self._authenticate(call, request)

    def _authenticate(self, call: str, request: Json) -> Json:
        if call == "method/init":
            return {"certificateAuthenticationMode": "NOT_AVAILABLE"}
        if call == "user/lookup" and request["username"] != "alice":
            raise RefusalError(400, "USER_NOT_FOUND")
        if call in ("user/lookup", "user/info"):
            return {
                "id": self.user_id,
                "givenName": "Alice",
                "familyName": None,
                "accountStatus": "ACTIVE",
                "extras": {},
            }
        if call == "afs/action/execute":
            if request["userId"] is None:
                raise RefusalError(400, "OPERATION_CONTEXT_INVALID")
            return {"afsResponseApplied": False, "afsLabel": "2FA"}
        assert request["userId"] == self.user_id
        return self._send(request) if "lang" in request else self._verify(request)

    def _send(self, request: Json) -> Json:
        if not self.delivers:
            return {"messageId": None, "smsDeliveryResult": "FAILED", "errorMessage": "sms.deliveryFailed"}
        message = request.get("messageId", f"message {len(self.messages)}")
        self.messages[message] = request.get("authorizationCode", "13572468")
        return {"messageId": message, "smsDeliveryResult": "SUCCEEDED", "errorMessage": None}

    def _verify(self, request: Json) -> Json:
        results = {}
        if "messageId" in request:
            results["smsAuthorizationResult"] = self.messages[request["messageId"]] == request["authorizationCode"]
        if "password" in request:
            aes = {"passwordProtection": "PASSWORD_ENCRYPTION_AES", "cipherTransformation": "AES/CBC/PKCS7Padding"}
            assert request["authenticationContext"] == (
                aes if self.decrypt else {"passwordProtection": "NO_PROTECTION"}
            )
            name = "userAuthenticationResult" if results else "authenticationResult"
            results[name] = (self.decrypt or str)(request["password"]) == self.password
        is_right = all(results.values())
        self.attempts = 3 if is_right else self.attempts - 1
        return {
            **{name: "SUCCEEDED" if passed else "FAILED" for name, passed in results.items()},
            **({"accountStatus": "ACTIVE"} if "password" in request else {}),
            "remainingAttempts": None if is_right else self.attempts,
            "showRemainingAttempts": True,
            "errorMessage": None if is_right else "login.authenticationFailed",
        }


def _consent(action: str, request: Json) -> Json:
    if action == "validate":
        [option] = request["options"]
        if option["value"] == "CHECKED":
            return {"consentValidationPassed": True}
        result = {"id": option["id"], "validationPassed": False, "errorMessage": "This is needed."}
        return {
            "consentValidationPassed": False,
            "validationErrorMessage": "Incomplete.",
            "optionValidationResults": [result],
        }
    return {
        "init": {"shouldDisplayConsentForm": True},
        "create": {"consentHtml": _TERMS, "options": [_OPTION]},
        "save": {"saveSucceeded": True},
    }[action]


def _operation(action: str, request: Json) -> Json:
    if action == "create":
        form = {part: {"id": f"login.{part}"} for part in ("title", "greeting", "summary")}
        return {
            "name": "login_sca",
            "formData": form,
            "applicationContext": {"id": request["clientId"], "name": "Tea shop"},
        }
    operation = request["operationContext"]
    form = operation["formData"]
    if action == "mapping":
        name, data = ("login", "A2") if request["authMethod"] == "LOGIN_SCA" else (operation["name"], operation["data"])
        return {"templateName": name, "operationName": name, "operationData": data, "formData": form}
    if action == "formdata/decorate":
        choice = {
            "type": "BANK_ACCOUNT_CHOICE",
            "id": "operation.bankAccountChoice",
            "enabled": True,
            "bankAccounts": _ACCOUNTS,
        }
        return {"formData": form | {"parameters": [*form["parameters"], choice]}}
    return None
