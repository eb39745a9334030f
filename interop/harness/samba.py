"""An Active Directory: Samba's domain controller, with only its LDAP service.

Its ports are fixed and privileged, so it runs in a network namespace of its own, where it needs no root.
socat leads a free loopback port there.
"""

import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

from .pki import Identity
from .process import HOST, PATIENCE, Process, free_port, tool

DOMAIN = "DC=example,DC=test"

CONFIGURATION = """
[global]
netbios name = DC
workgroup = EXAMPLE
realm = EXAMPLE.TEST
server role = active directory domain controller
server services = ldap
interfaces = 127.0.0.1
bind interfaces only = yes
old password allowed period = 0
tls certfile = {identity.certificate}
tls keyfile = {folder}/key.pem
tls cafile =
private dir = {folder}/private
lock directory = {folder}
state directory = {folder}
cache directory = {folder}
pid directory = {folder}
binddns dir = {folder}/dns
ncalrpc dir = {folder}/rpc
log file = {folder}/log
[sysvol]
path = {folder}/sysvol
[netlogon]
path = {folder}/sysvol/scripts
"""

# `samba-tool domain provision` also sets the owners of the shares, which takes a real root.
PROVISION = """
import logging, sys
from samba.auth import system_session
from samba.dsdb import DS_DOMAIN_FUNCTION_2008_R2
from samba.provision import provision
provision(
    logging.getLogger(), system_session(), sys.argv[1], realm="EXAMPLE.TEST", domain="EXAMPLE", serverrole="dc",
    hostip="127.0.0.1", dns_backend="NONE", dom_for_fun_level=DS_DOMAIN_FUNCTION_2008_R2, skip_sysvolacl=True,
)
"""

# The relay opens its socket once Samba accepts connections.
SERVE = """
{ip} link set lo up
{samba} --foreground --no-process-group --debug-stdout --model=single --configfile=smb.conf &
{socat} -u /dev/null TCP:127.0.0.1:636,retry=600,interval=0.1 &&
exec {socat} UNIX-LISTEN:ldaps,fork TCP:127.0.0.1:636
"""


class Samba:
    """A new domain in `folder`. `ldaps` is its address."""

    def __init__(self, folder: Path, spawn: Callable[..., Process], identity: Identity) -> None:
        self._settings = folder / "smb.conf"
        self._settings.write_text(CONFIGURATION.format(folder=folder, identity=identity))
        (folder / "private").mkdir()
        key = folder / "key.pem"
        key.write_bytes(identity.key.read_bytes())
        key.chmod(0o600)
        self._isolated = [tool("unshare"), "--map-root-user", "--net"]
        self._run(sys.executable, "-c", PROVISION, self._settings)
        script = SERVE.format(ip=tool("ip"), samba=tool("samba"), socat=tool("socat"))
        spawn([*self._isolated, "env", f"--chdir={folder}", "sh", "-c", script], folder / "ldaps")
        port = free_port()
        spawn(["socat", f"TCP-LISTEN:{port},bind={HOST},fork", f"UNIX-CONNECT:{folder}/ldaps"], port)
        self.ldaps = f"ldaps://{HOST}:{port}"

    def tool(self, *arguments: str) -> str:
        """Runs `samba-tool` on the domain's database, and gives what it prints."""
        return self._run(tool("samba-tool"), *arguments, f"--configfile={self._settings}")

    def guid(self, user: str) -> str:
        """A user's `objectGUID`, as Samba spells it."""
        return self.tool("user", "show", user, "--attributes=objectGUID").split("objectGUID:")[1].strip()

    def _run(self, *command: str | Path) -> str:
        done = subprocess.run(
            [*self._isolated, *command], capture_output=True, text=True, timeout=PATIENCE, check=False
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout
