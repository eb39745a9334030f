# A password is enough to log in. A page that asks for `level=auth.strong` adds a code by mail.
# Put in your mail server and sender, and set SMTP_PASSWORD.
domains:
  bank:
    entries: {authenticate: Password, stepup: Tan}
states:
  Password:
    class: password
    authLevel: auth.weak
    results: {ok: Done}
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
    results: {ok: Done, failed: Failed, sendFailed: Failed}
  Done: {class: done}
  Failed: {class: error}
