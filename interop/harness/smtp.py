"""A mail server that we did not write: aiosmtpd."""

import email
import email.policy
import enum
from dataclasses import dataclass
from email.message import EmailMessage

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from .process import HOST, PATIENCE, free_port


class Tls(enum.Enum):
    NONE = enum.auto()
    STARTTLS = enum.auto()  # demanded before any mail
    IMPLICIT = enum.auto()


@dataclass
class Mail:
    """A message, and how it arrived."""

    sender: str
    recipients: list[str]
    message: EmailMessage
    encrypted: bool
    user: str | None
    greeting: str

    @property
    def text(self):
        """The text part, or the whole body if that has another type."""
        return (self.message.get_body(["plain"]) or self.message).get_content().strip()

    @property
    def html(self):
        return self.message.get_body(["html"]).get_content()


class SmtpServer:
    """Keeps what it accepts in `mails`. With `login`, it demands that user and password."""

    def __init__(self, tls, identity, login=None, utf8=True):
        self.port = free_port()
        self.mails = []
        self._login = login
        self._controller = Controller(
            self,
            hostname=HOST,
            port=self.port,
            server_hostname="localhost",
            enable_SMTPUTF8=utf8,
            ready_timeout=PATIENCE,
            ssl_context=identity.server_context() if tls is Tls.IMPLICIT else None,
            tls_context=identity.server_context() if tls is Tls.STARTTLS else None,
            require_starttls=tls is Tls.STARTTLS,
            authenticator=self._authenticate,
            # aiosmtpd counts only STARTTLS as TLS.
            auth_require_tls=tls is Tls.STARTTLS,
        )

    def __enter__(self):
        self._controller.start()
        return self

    def __exit__(self, *_):
        self._controller.stop()

    async def handle_DATA(self, server, session, envelope):
        if self._login and not session.authenticated:
            return "530 5.7.0 Authentication required"
        message = email.message_from_bytes(envelope.content, policy=email.policy.default)
        encrypted = server.transport.get_extra_info("ssl_object") is not None
        user = session.auth_data if session.authenticated else None
        self.mails.append(Mail(envelope.mail_from, envelope.rcpt_tos, message, encrypted, user, session.host_name))
        return "250 OK"

    def _authenticate(self, _server, _session, _envelope, _mechanism, given):
        user, password = given.login.decode(), given.password.decode()
        return AuthResult(success=(user, password) == self._login, handled=False, auth_data=user)
