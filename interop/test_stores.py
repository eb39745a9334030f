"""The stores on real servers: conformance, TLS, schemas, sweeping and backups, as docs/stores.md has them."""

import concurrent.futures
import json
import re
import shutil

import pytest

from harness.authgraph import REPOSITORY
from harness.client import JSON, Client
from harness.databases import ESCAPED, PASSWORD, output
from harness.pki import Authority
from harness.process import HOST, PATIENCE, environment, free_port, tool, wait_for

ALICE = {"username": "alice", "password": "correct horse battery"}
FLOW = """
    domains: {bank: {entry: Password}}
    states:
      Password: {class: password, results: {ok: Done}}
      Done: {class: done}
"""


@pytest.fixture(scope="session")
def rust_tests():
    """The executable that `cargo test --workspace` has built, with the same arguments to spare a build."""
    command = [tool("cargo"), "test", "--workspace", "--locked", "--lib", "--no-run", "--message-format=json"]
    messages = map(json.loads, output(command, cwd=REPOSITORY, timeout=None).splitlines())
    [path] = [own["executable"] for own in messages if own.get("executable") and own["target"]["name"] == "authgraph"]
    return path


@pytest.fixture
def database(postgres):
    return postgres.create_database()


def add_alice(authgraph, store):
    authgraph.add_user(*ALICE.values(), "--store", store)


def serve(authgraph, store, port=None):
    return authgraph.serve(authgraph.write("flow.yaml", FLOW), "--store", store, port=port)


def log_in(server):
    client = Client(server.url, JSON)
    assert client.post("/auth/bank", ALICE).json()["status"] == "AUTH_DONE"
    return client


def opens(authgraph, store, env=None):
    authgraph.run("user", "list", "--store", store, env=env)


def refusal(authgraph, store):
    message = authgraph.run("user", "list", "--store", store, status=2).stderr
    assert "s3cret" not in message
    return message


@pytest.mark.parametrize("store", ["postgres", "redis"], indirect=True)
def test_every_rule_of_the_conformance_suite_holds(rust_tests, store):
    rules = re.findall(r"conformance::memory::(\w+)", output([rust_tests, "--list"]))
    command = [rust_tests, "--ignored", "--nocapture", "a_server_conforms"]
    held = re.findall(r"holds: (\w+)", output(command, env=environment({"AUTHGRAPH_TEST_STORE": store})))
    assert rules and sorted(held) == sorted(rules)


def test_a_command_ends_the_sessions_of_a_running_server(authgraph, store):
    add_alice(authgraph, store)
    alice = log_in(serve(authgraph, store))
    assert alice.get("/verify/bank").status == 200
    authgraph.run("user", "remove", "alice", "--store", store)
    wait_for(lambda: alice.get("/verify/bank").status == 401, "the session to end")


def test_tls_to_postgres_is_verified(authgraph, postgres, database, ca, tmp_path):
    url, trusted = postgres.url(database), f"sslrootcert={ca.certificate}"
    serve(authgraph, f"{url}?{trusted}")
    ours = f"SELECT DISTINCT ssl FROM pg_stat_ssl JOIN pg_stat_activity USING (pid) WHERE datname = '{database}'"
    assert postgres.sql(ours) == "t"
    opens(authgraph, f"{url}?sslmode=verify-full&channel_binding=require", env={"SSL_CERT_FILE": ca.certificate})
    for query in ["sslmode=require", f"sslrootcert={Authority(tmp_path / 'other').certificate}"]:
        assert "certificate verify failed" in refusal(authgraph, f"{url}?{query}")
    # The certificate names only the address.
    by_name = url.replace(HOST, "localhost")
    assert "hostname mismatch" in refusal(authgraph, f"{by_name}?{trusted}")
    opens(authgraph, f"{by_name}?{trusted}&sslmode=verify-ca")
    assert "holds no certificate" in refusal(authgraph, f"{url}?sslrootcert=flow.yaml")


def test_a_server_without_tls_is_not_used_in_its_place(authgraph, postgres, database, ca):
    postgres.stop()
    postgres.start("ssl=off")
    try:
        assert "does not support TLS" in refusal(authgraph, f"{postgres.url(database)}?sslrootcert={ca.certificate}")
    finally:
        postgres.stop()


def test_each_way_to_log_in_to_postgres(authgraph, postgres, database, ca):
    bare = f"postgres://authgraph@{HOST}:{postgres.port}/{database}"
    opens(authgraph, bare, env={"PGPASSWORD": PASSWORD})
    for encoding in ["utf-8", "utf-8-sig", "utf-16"]:
        (authgraph.folder / "password").write_text(PASSWORD + "\r\n", encoding)
        opens(authgraph, f"{bare}?password_file=password")
    opens(authgraph, f"postgres://authgraph:{ESCAPED}@/{database}?host={postgres.folder}&port={postgres.port}")
    holder = ca.issue("holder")
    files = f"sslrootcert={ca.certificate}&sslcert={holder.certificate}&sslkey={holder.key}"
    opens(authgraph, f"postgres://holder@{HOST}:{postgres.port}/{database}?{files}")
    assert "password authentication failed" in refusal(authgraph, f"{bare}?password=s3cret")
    assert "`password_file` in the address, or set `PGPASSWORD`" in refusal(authgraph, bare)
    assert "cannot read missing" in refusal(authgraph, f"{bare}?password_file=missing")


def test_the_host_that_takes_writes_is_used(authgraph, postgres, database):
    opens(authgraph, postgres.url(database).replace("@", f"@{HOST}:{free_port()},"))
    postgres.sql(f"ALTER DATABASE {database} SET default_transaction_read_only = on")
    assert "does not allow writes" in refusal(authgraph, postgres.url(database))


def test_tls_to_redis_is_verified(authgraph, postgres, database, redis, ca):
    own = ca.issue("holder")
    url = f"{postgres.url(database)},rediss://default:{ESCAPED}@{HOST}:{redis.tls_port}/3"
    url += f"?sslcert={own.certificate}&sslkey={own.key}"
    assert "certificate verify failed" in refusal(authgraph, url)
    url += f"&sslrootcert={ca.certificate}"
    assert "hostname mismatch" in refusal(authgraph, url.replace(f"{HOST}:{redis.tls_port}", f"localhost:{redis.tls_port}"))
    add_alice(authgraph, url)
    log_in(serve(authgraph, url))
    assert redis.ask("-n", 3, "HLEN", "authgraph:records") != "0"
    assert postgres.sql("SELECT count(*) FROM authgraph_records WHERE kind = 'session'", database) == "0"


def test_the_manuals_redis_conf_shuts_out_strangers_and_keeps_sessions(authgraph, postgres, database, redis, ca):
    manual = (REPOSITORY / "docs/stores.md").read_text()
    lines = re.search(r"```text\n(appendonly.*?)```", manual, re.S)[1].replace("OPERATORS_PASSWORD", PASSWORD)
    settings = ['requirepass ""', "appendonly no", *lines.replace(">PASSWORD", ">nodes").splitlines()]
    redis.stop()
    redis.start(*settings)
    assert "NOAUTH" in output([tool("redis-cli"), "-h", HOST, "-p", redis.port, "KEYS", "*"], env=environment({}))
    url = f"{postgres.url(database)},rediss://authgraph:nodes@{HOST}:{redis.tls_port}/1?sslrootcert={ca.certificate}"
    add_alice(authgraph, url)
    log_in(serve(authgraph, url))
    redis.crash()
    redis.start(*settings)
    assert "logged-in" in authgraph.run("user", "sessions", "alice", "--store", url).stdout


def test_a_redis_that_could_bring_back_an_ended_session_is_refused(authgraph, postgres, database, redis):
    url = f"{postgres.url(database)},{redis.url}"
    redis.ask("CONFIG", "SET", "appendfsync", "everysec")
    assert "`appendfsync always`" in refusal(authgraph, url)
    redis.ask("CONFIG", "SET", "appendonly", "no")
    assert "`appendonly yes`" in refusal(authgraph, url)
    redis.ask("CONFIG", "SET", "save", "")
    opens(authgraph, url)
    redis.ask("CONFIG", "SET", "maxmemory-policy", "allkeys-lru")
    assert "noeviction" in refusal(authgraph, url)
    redis.ask("CONFIG", "SET", "maxmemory-policy", "noeviction")
    redis.ask("ACL", "SETUSER", "default", "-config")
    assert "durability=unchecked" in refusal(authgraph, url)
    opens(authgraph, f"{url}?durability=unchecked")
    redis.ask("REPLICAOF", HOST, free_port())
    assert "replica" in refusal(authgraph, f"{url}?durability=unchecked")


def test_redis_cannot_be_left_out_by_mistake(authgraph, postgres, database, redis):
    url = postgres.url(database)
    opens(authgraph, f"{url},{redis.url}")
    assert "its sessions are in Redis" in refusal(authgraph, url)
    postgres.sql("DELETE FROM authgraph_records WHERE kind = 'store' OR kind LIKE 'session%'", database)
    opens(authgraph, url)


def test_nodes_that_start_together_make_the_schema_once(authgraph, postgres):
    for _ in range(3):
        database = postgres.create_database()
        with concurrent.futures.ThreadPoolExecutor(8) as nodes:
            list(nodes.map(lambda _: opens(authgraph, postgres.url(database)), range(8)))
        assert postgres.sql("SELECT version FROM authgraph_schema", database) == "1"


def test_a_migration_that_fails_leaves_nothing(authgraph, postgres, database):
    postgres.sql("CREATE TABLE authgraph_records (theirs text)", database)
    assert "already exists" in refusal(authgraph, postgres.url(database))
    assert postgres.sql("SELECT to_regclass('authgraph_schema')", database) == ""


def test_a_schema_of_its_own_and_no_right_to_create_are_enough(authgraph, postgres, database):
    postgres.sql("CREATE SCHEMA login AUTHORIZATION authgraph", database)
    url = f"{postgres.url(database)}?options=-c%20search_path=login"
    opens(authgraph, url)
    postgres.sql("REVOKE CREATE ON SCHEMA login FROM authgraph", database)
    add_alice(authgraph, url)
    assert postgres.sql("SELECT count(*) > 0 FROM login.authgraph_records", database) == "t"


def test_a_newer_schema_stops_an_older_node(authgraph, postgres, database, redis):
    url = f"{postgres.url(database)},{redis.url}"
    add_alice(authgraph, url)
    client = Client(serve(authgraph, url).url, JSON)
    for set_version in [
        lambda number: postgres.sql(f"UPDATE authgraph_schema SET version = {number}", database),
        lambda number: redis.ask("SET", "authgraph:schema", number),
    ]:
        set_version(99)
        assert "a newer authgraph has given it schema version 99" in refusal(authgraph, url)
        assert client.post("/auth/bank", ALICE).status == 503
        set_version(1)
    assert client.post("/auth/bank", ALICE).status == 200


def test_an_import_is_one_commit_in_postgres(authgraph, postgres, database):
    names = [f"user{number:04}" for number in range(1500)]
    file = authgraph.write("users.csv", "\n".join(["name", *names]))
    authgraph.run("user", "import", file, "--store", postgres.url(database), patience=5 * PATIENCE)
    commits = "SELECT count(DISTINCT xmin::text) FROM authgraph_records WHERE kind = 'user'"
    assert postgres.sql(commits, database) == "1"
    listed = authgraph.run("user", "list", "--store", postgres.url(database)).stdout
    assert re.findall(r"^user\d+", listed, re.MULTILINE) == names


def test_a_server_sweeps_by_itself(authgraph, postgres, database):
    add_alice(authgraph, postgres.url(database))
    rows = "SELECT 'old', int4send(n), 1, 1, '' FROM generate_series(1, 1700) n"
    postgres.sql(f"INSERT INTO authgraph_records {rows}", database)
    server = serve(authgraph, postgres.url(database))
    count = "SELECT count(*) FROM authgraph_records WHERE kind = 'old'"
    wait_for(lambda: postgres.sql(count, database) == "0", "the sweep")
    log_in(server)


def test_a_dump_of_a_running_postgres_restores_users_and_no_session(authgraph, postgres, database):
    add_alice(authgraph, postgres.url(database))
    server = serve(authgraph, postgres.url(database))
    alice, dump = log_in(server), authgraph.folder / "authgraph.dump"
    postgres.run("pg_dump", "--format=custom", "--file", dump, database)
    server.stop()
    postgres.sql(f"DROP DATABASE {database} WITH (FORCE)")

    restored = postgres.create_database()
    postgres.run("pg_restore", "--single-transaction", "--dbname", restored, dump)
    postgres.sql("DELETE FROM authgraph_records WHERE kind LIKE 'session%' OR kind LIKE 'oauth%'", restored)
    server = serve(authgraph, postgres.url(restored), server.port)
    assert alice.get("/verify/bank").status == 401
    assert log_in(server).get("/verify/bank").status == 200


def test_a_copy_of_a_running_sqlite_restores_users_and_no_session(authgraph):
    store, folder = "sqlite:authgraph.db", authgraph.folder
    add_alice(authgraph, store)
    server = serve(authgraph, store)
    alice = log_in(server)
    output([tool("sqlite3"), "authgraph.db", "VACUUM INTO 'backup.db'"], cwd=folder)
    server.stop()
    for file in folder.glob("authgraph.db*"):
        file.unlink()

    shutil.copy(folder / "backup.db", folder / "authgraph.db")
    delete = "DELETE FROM records WHERE kind LIKE 'session%' OR kind LIKE 'oauth%'"
    output([tool("sqlite3"), "authgraph.db", delete], cwd=folder)
    server = serve(authgraph, store, server.port)
    assert alice.get("/verify/bank").status == 401
    assert log_in(server).get("/verify/bank").status == 200
