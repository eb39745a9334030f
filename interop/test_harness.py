"""The mail server demands what the other tests rely on it to demand."""

import smtplib
import ssl

import pytest

from harness.process import HOST
from harness.smtp import Tls

MAIL = ("from@example.com", ["to@example.com"], "Subject: Test\r\n\r\nText")


@pytest.mark.parametrize("tls", Tls)
def test_the_mail_server_wants_its_login_and_tells_how_mail_came(smtp, ca, tls):
    server = smtp(tls, login=("gateway", "secret"))
    trust = ssl.create_default_context(cafile=ca.certificate)
    if tls is Tls.IMPLICIT:
        client = smtplib.SMTP_SSL(HOST, server.port, "localhost", context=trust)
    else:
        client = smtplib.SMTP(HOST, server.port, "localhost")
    with client:
        if tls is Tls.STARTTLS:
            client.starttls(context=trust)
        with pytest.raises(smtplib.SMTPAuthenticationError):
            client.login("gateway", "wrong")
        with pytest.raises(smtplib.SMTPDataError):
            client.sendmail(*MAIL)
        client.login("gateway", "secret")
        client.sendmail(*MAIL)
    [mail] = server.mails
    assert (mail.text, mail.user, mail.encrypted) == ("Text", "gateway", tls is not Tls.NONE)
