"""Debian's LemonLDAP::NG with its demonstration configuration, copied to a folder of the benchmark's."""

import json
import os
import shutil
from pathlib import Path

from harness.process import tool

PACKAGED = "/var/lib/lemonldap-ng"
PORTAL_HOST, PAGE_HOST = "auth.example.com", "test1.example.com"
FIELDS = "user=dwho&password=dwho&token={token}"

# What is no part of a login, and what would call another host.
OFF = {
    "applicationList": {},
    "loginHistoryEnabled": 0,
    "notification": 0,
    "portalDisplayAppslist": 0,
    "portalDisplayRegister": 0,
    "portalDisplayResetPassword": 0,
    "registerDB": "Null",
    "reloadUrls": {},
}


def start(rig, owner):
    """Its seven FastCGI workers, as `owner` if we are root. Gives the path of their socket."""
    folder = rig.folder(owner)
    for name in ["cache", "conf", "sessions/lock", "psessions/lock"]:
        (folder / name).mkdir(parents=True)

    def moved(file):
        return Path(file).read_text().replace(PACKAGED, str(folder))

    (folder / "conf/lmConf-1.json").write_text(json.dumps(json.loads(moved(f"{PACKAGED}/conf/lmConf-1.json")) | OFF))
    (folder / "settings.ini").write_text(moved("/etc/lemonldap-ng/lemonldap-ng.ini"))
    as_owner = []
    if os.geteuid() == 0:
        as_owner = [tool("setpriv"), f"--reuid={owner}", f"--regid={owner}", "--clear-groups"]
        for path in folder.rglob("*"):
            shutil.chown(path, owner)
    socket = folder / "fastcgi.sock"
    command = [*as_owner, tool("llng-fastcgi-server"), "--foreground", "--pid", folder / "pid", "--socket", socket]
    settings = {"LLNG_DEFAULTCONFFILE": folder / "settings.ini", "LLNG_DEFAULTLOGGER": "Lemonldap::NG::Common::Logger::Std"}
    rig.spawn(folder, command, socket, settings | {"USER": "", "GROUP": ""})
    return socket
