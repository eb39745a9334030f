"""OpenLDAP with a small company in it, on a port for LDAP and one for LDAPS."""

import base64
import re
import subprocess

from .process import HOST, PATIENCE, free_port, tool

SUFFIX = "dc=example,dc=com"
PEOPLE = f"ou=people,{SUFFIX}"
GROUPS = f"ou=groups,{SUFFIX}"
PROFILES = f"ou=profiles,{SUFFIX}"
READER = f"cn=authgraph,{SUFFIX}"
READER_PASSWORD = "the reader's secret"
PASSWORD = "correct hörse"

# A name with all that a DN or a filter must escape.
ODD = r"#o'neil, (j*) +\x"
ODD_DN = rf"uid=\#o'neil\, (j*) \+\\x,{PEOPLE}"

# Values of `objectGUID`. The second is valid UTF-8.
GUIDS = {"Alice": bytes(range(240, 256)), "bob": "*(\0)\\ 16 bytés!".encode()}

# Like some directories in the wild, it takes a DN with an empty password for an anonymous bind.
CONFIGURATION = """
include /etc/ldap/schema/core.schema
include /etc/ldap/schema/cosine.schema
include /etc/ldap/schema/inetorgperson.schema
attributetype ( 1.2.840.113556.1.4.2 NAME 'objectGUID' EQUALITY octetStringMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.40 )
modulepath /usr/lib/ldap
moduleload back_mdb
moduleload ppolicy
allow bind_anon_dn
{tls}
database mdb
suffix "{suffix}"
directory "{folder}"
dbnosync
overlay ppolicy
ppolicy_default "cn=policy,{suffix}"
access to attrs=userPassword by self =xw by anonymous auth
access to dn.subtree="{groups}" by dn="{reader}" read
access to * by dn="{reader}" read by self read by anonymous auth
"""


def _person(uid, *lines, dn=None):
    own = [f"uid: {uid}", f"cn: {uid}", "sn: Example", f"userPassword: {PASSWORD}", *lines]
    return [f"dn: {dn or f'uid={uid},{PEOPLE}'}", "objectClass: inetOrgPerson", *own]


def _guid(uid):
    return "objectClass: extensibleObject", f"objectGUID:: {base64.b64encode(GUIDS[uid]).decode()}"


def _group(name, *members):
    rdn = name.replace(",", r"\,")
    return [f"dn: cn={rdn},{GROUPS}", "objectClass: groupOfNames", f"cn: {name}", *(f"member: {dn}" for dn in members)]


_ALICE = f"uid=Alice,{PEOPLE}"
ENTRIES = [
    [f"dn: {SUFFIX}", "objectClass: dcObject", "objectClass: organization", "dc: example", "o: Example"],
    [f"dn: {PEOPLE}", "objectClass: organizationalUnit", "ou: people"],
    [f"dn: {GROUPS}", "objectClass: organizationalUnit", "ou: groups"],
    [f"dn: ou=guests,{PEOPLE}", "objectClass: organizationalUnit", "ou: guests"],
    [f"dn: {READER}", "objectClass: person", "cn: authgraph", "sn: authgraph", f"userPassword: {READER_PASSWORD}"],
    [f"dn: cn=policy,{SUFFIX}", "objectClass: device", "objectClass: pwdPolicy", "cn: policy"]
    + ["pwdAttribute: userPassword", "pwdMaxAge: 86400", "pwdMustChange: TRUE", "pwdLockout: TRUE"]
    + ["pwdCheckQuality: 2", "pwdMinLength: 8"],
    [f"dn: cn=lenient,{SUFFIX}", "objectClass: device", "objectClass: pwdPolicy", "cn: lenient"]
    + ["pwdAttribute: userPassword", "pwdMaxAge: 86400", "pwdGraceAuthNLimit: 9"],
    _person("Alice", "mail: alice@example.com", "mobile: 079 000", "mobile: +41790000000", "givenName: Alïce")
    + [*_guid("Alice")],
    _person("bob", "mail: desk@example.com", *_guid("bob")),
    _person("carol", "mail: desk@example.com"),
    _person("dave", dn=f"uid=dave,ou=guests,{PEOPLE}"),
    _person("twice", "uid: again"),
    _person("expired", "pwdChangedTime: 20200101000000Z"),
    _person("reset", "pwdReset: TRUE"),
    _person("grace", "pwdChangedTime: 20200101000000Z", f"pwdPolicySubentry: cn=lenient,{SUFFIX}"),
    _person("barred", "pwdAccountLockedTime: 000001010000Z"),
    _person(ODD, dn=ODD_DN),
    _person("marked\u200e"),
    [f"dn: {PROFILES}", "objectClass: organizationalUnit", "ou: profiles"],
    _person("bob", "mail: robert@example.com", *_guid("bob"), dn=f"cn=bob,{PROFILES}"),
    _person("carol", dn=f"cn=carol,{PROFILES}"),
    _person("carol", dn=f"uid=carol,{PROFILES}"),
    _group("staff", _ALICE, ODD_DN),
    _group("audit", _ALICE),
    _group("x,admin", _ALICE),
]


class Slapd:
    """With no `identity` it has no TLS. With `client_ca`, it demands a certificate of that Authority.

    `more` are further entries, each as its lines of LDIF.
    """

    def __init__(self, folder, spawn, identity, client_ca=None, more=()):
        self.port, tls_port = free_port(), free_port()
        self.ldap, self.ldaps = f"ldap://{HOST}:{self.port}", f"ldaps://{HOST}:{tls_port}"
        folder = folder / f"slapd-{self.port}"
        folder.mkdir()
        tls = f"TLSCertificateFile {identity.certificate}\nTLSCertificateKeyFile {identity.key}" if identity else ""
        if client_ca:
            tls += f"\nTLSCACertificateFile {client_ca.certificate}\nTLSVerifyClient demand"
        settings = folder / "slapd.conf"
        settings.write_text(CONFIGURATION.format(tls=tls, suffix=SUFFIX, folder=folder, groups=GROUPS, reader=READER))
        entries = "\n\n".join("\n".join(entry) for entry in [*ENTRIES, *more]) + "\n"
        subprocess.run([tool("slapadd"), "-f", settings], input=entries.encode(), check=True, timeout=PATIENCE)
        addresses = f"{self.ldaps} {self.ldap}" if identity else self.ldap
        self.process = spawn(["slapd", "-d", "stats", "-f", settings, "-h", addresses], self.port)

    def binds(self, name):
        """The attempts to bind as a user, from the log."""
        return re.findall(f'BIND dn="uid={name},.* method=', self.process.log(), re.IGNORECASE)
