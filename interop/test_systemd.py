"""examples/systemd, as systemd's own tools judge it. No service manager runs it here."""

import os

from harness.authgraph import REPOSITORY
from harness.databases import output
from harness.process import tool
from harness.text import replace_each

UNIT = REPOSITORY / "examples" / "systemd" / "authgraph.service"


def test_the_unit_is_valid(tmp_path):
    unit = tmp_path / UNIT.name
    unit.write_text(replace_each(UNIT.read_text(), {"/usr/local/bin/authgraph": os.environ["AUTHGRAPH_BIN"]}))
    # With this flag a misspelt setting is an error too.
    output([tool("systemd-analyze"), "verify", "--recursive-errors=no", unit])


def test_the_unit_exposes_little():
    # Tenths, on systemd's scale from 0 to 10.
    output([tool("systemd-analyze"), "security", "--offline=true", "--threshold=15", UNIT])
