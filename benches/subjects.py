"""authgraph, set up for each kind of work. All else is at its default, the audit log included."""

import argon2

from load import Form

PASSWORD = "correct-horse-battery"

# `plain` only compares strings, as LemonLDAP::NG's demonstration backend does. `Contacts` makes
# its sessions as large as those of `password`.
FLOW = """
domains:
  plain: {{entry: Plain, {lifetimes}}}
  hashed: {{entry: Hashed, {lifetimes}}}
states:
  Plain: {{class: password-file, properties: {{UseridPasswordFile: users.properties}}, results: {{ok: Contacts}}}}
  Contacts:
    class: set
    properties: {{'sess:email': user@example.com, 'sess:mobile': '+41790000000',
      'sess:ch.nevis.idm.User.email': user@example.com, 'sess:ch.nevis.idm.User.mobile': '+41790000000'}}
    results: {{ok: Done}}
  Hashed: {{class: password, results: {{ok: Done}}}}
  Done: {{class: done}}
"""

PLAIN_USERS = 1000


def serve(authgraph, *flags, lifetimes=""):
    write_plain_users(authgraph)
    return authgraph.serve(authgraph.write("flow.yaml", FLOW.format(lifetimes=lifetimes)), *flags)


def write_plain_users(authgraph):
    authgraph.write("users.properties", "".join(f"user{n}={PASSWORD}\n" for n in range(PLAIN_USERS)))


def plain_login(server):
    return Form(f"{server.url}/auth/plain?rd=/", f"isiwebuserid=user{{user}}&isiwebpasswd={PASSWORD}&submit=Login", PLAIN_USERS)


def hashed_login(server, users):
    return Form(f"{server.url}/auth/hashed?rd=/", f"username=user{{user}}&password={PASSWORD}", users)


def user_file(authgraph, users):
    """For `user import`. The hash has our default costs, so that no login rewrites it."""
    hashed = argon2.PasswordHasher(time_cost=2, memory_cost=19456, parallelism=1, hash_len=32).hash(PASSWORD)
    rows = (f'user{n},user{n}@example.com,"{hashed}"\n' for n in range(users))
    return authgraph.write("users.csv", "name,email,hash\n" + "".join(rows))
