# A passkey alone, with no name to type. Those who have none use a password and a code by mail,
# and may then create one. Put in your origin, mail server and sender, and set SMTP_PASSWORD.
domains: {wallet: {entry: Passkey}}
states:
  Passkey:
    class: passkey
    authLevel: auth.strong
    properties: {origin: "https://login.example.com"}
    results: {ok: Done, other: Password}
  Password:
    class: password
    results: {ok: Tan}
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
    class: passkey-enrol
    propertyRef: Passkey
    results: {ok: Done, skip: Done}
  Done: {class: done}
  Failed: {class: error}
