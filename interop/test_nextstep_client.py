"""Wultra's own Java client against every route of the management API that Next Step has."""

import json

from harness import maven
from harness.authgraph import REPOSITORY
from harness.data_adapter import DataAdapter
from harness.groovy import run_groovy
from harness.management import OPENAPI, TOKEN, Management
from harness.webflow import Bank, Services

CLIENT = "io.getlime.security:powerauth-nextstep-client:1.9.0"
SCENARIOS = REPOSITORY / "interop/groovy/NextStepScenarios.groovy"

DEFINITIONS = """
organizations: [RETAIL]
applications: {banking: {description: Internet banking}}
credentialPolicies: {customers: {limitSoft: 3, limitHard: 5, checkHistoryCount: 3}}
credentialDefinitions:
  password: {application: banking, policy: customers, memoryKiB: 64}
  pin: {memoryKiB: 64}
"""

NOT_IN_NEXT_STEP = ("/user/session", "/user/factor", "/powerauth/callback")


def test_the_vendors_client_works_on_every_route(authgraph, cleanup):
    libraries = maven.class_path([CLIENT], bom=maven.SPRING_BOOT_BOM)
    api = Management(authgraph, DEFINITIONS, dataAdapterUrl=cleanup.enter_context(DataAdapter()).url)
    store = f"sqlite:{authgraph.folder / 'bank.db'}"
    bank = Bank(authgraph, cleanup.enter_context(Services()), "authorize_payment", store=store)
    report = json.loads(run_groovy(SCENARIOS, api.admin_url, bank.admin_url, TOKEN, libraries=libraries))
    failures = [f"{name}: {outcome}" for name, outcome in report["outcomes"].items() if outcome != "passed"]
    assert not failures, "\n".join(failures)
    paths = {path: methods for path, methods in OPENAPI["paths"].items() if not path.startswith(NOT_IN_NEXT_STEP)}
    routes = {f"{method.upper()} {path}" for path, methods in paths.items() for method in methods}
    assert set(report["called"]) == routes
