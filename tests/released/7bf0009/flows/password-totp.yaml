# A password, then a code from an authenticator app. To set an app up takes a code by mail, and to
# replace a lost one a recovery code. Put in your mail server and sender, and set SMTP_PASSWORD.
domains: {office: {entry: Password}}
states:
  Password:
    class: password
    results: {ok: Totp}
  Totp:
    class: totp
    authLevel: auth.strong
    results: {ok: Done, notEnrolled: Tan, recover: Recovery}
  Recovery:
    class: recovery-code
    authLevel: auth.strong
    results: {ok: Enrol, cancel: Totp}
  Tan:
    class: tan
    authLevel: auth.strong
    properties:
      recipient: ${sess:email}
      sender: login@example.com
      mail.smtp.host: smtp.example.com
      mail.smtp.port: 587
      mail.smtp.starttls.required: true
      smtpUser: login@example.com
      smtpPass: env://SMTP_PASSWORD
      smtpSubject: tan.smtpSubject
      messageTemplate: tan.text[${sess:mtan.challenge}]
      tanTemplate: 6{0123456789}
      maxRetry: 3
    results: {ok: Enrol, failed: Failed, sendFailed: Failed}
  Enrol:
    class: totp-enrol
    properties: {issuer: Example}
    results: {ok: Codes}
  Codes:
    class: recovery-code-enrol
    results: {ok: Done}
  Done: {class: done}
  Failed: {class: error}
