# A customer portal, with all that a real login has. Put in your origin, mail server, SMS gateway
# and terms, and set SMTP_PASSWORD and SMS_AUTHORIZATION.
#
# Ask for a payment with /verify/customers?level=payment&max_age=300, and link to the account page
# with /auth/customers/stepup.
domains:
  customers:
    entries: {authenticate: Password, stepup: Confirm}
states:
  # A passkey, or a password with a second factor or a remembered browser.
  Password:
    class: password
    results: {ok: Browser, passkey: Passkey, forgot: Who, register: Register}
  Passkey:
    class: passkey
    properties: {origin: "https://login.example.com"}
    results: {ok: Terms, cancel: &restart {next: Password, startOver: true}}
  Browser: {class: device, results: {ok: Terms, unknown: Second}}
  Second: {class: choose, results: {passkey: Passkey, totp: App, mobile: Sms, none: Mail}}
  App: {class: totp, results: {ok: Remember, other: Second}}
  Sms:
    class: tan
    properties:
      channel: http
      recipient: ${sess:mobile}
      httpUrl: https://sms.example.com/send
      httpHeader.Authorization: env://SMS_AUTHORIZATION
      httpParam.to: ${notes:tan.http.receivers}
      httpParam.text: ${notes:tan.http.message}
      <<: &code {messageTemplate: "tan.text[${sess:mtan.challenge}]", tanTemplate: "6{0123456789}", maxRetry: 3}
    results: {ok: Remember, other: Second, failed: Failed}
  Remember: {class: device-enrol, properties: {days: 30}, results: {ok: Terms}}
  Terms:
    class: terms
    properties: {version: "1", url: "https://www.example.com/terms"}
    results: {ok: Done}

  # Someone with no second factor shows their mailbox, and sets one up.
  Mail:
    class: tan
    properties:
      recipient: ${sess:email}
      sender: login@example.com
      mail.smtp.host: smtp.example.com
      mail.smtp.port: 587
      mail.smtp.starttls.required: true
      smtpUser: login@example.com
      smtpPass: env://SMTP_PASSWORD
      <<: *code
    results: {ok: FirstApp, failed: Failed}
  FirstApp:
    class: totp-enrol
    properties: {issuer: Example, account: "${sess:email}"}
    results: {ok: Terms, other: FirstNumber}
  FirstNumber:
    class: contact-set
    propertyRef: Sms
    properties: {type: mobile}
    results: {ok: Terms, cancel: FirstApp}

  # A new user has shown their mailbox, and signs in with the password that they have chosen.
  Register: {class: register, propertyRef: Mail, results: {ok: FirstPassword, cancel: *restart}}
  FirstPassword: {class: password, properties: {namedUser: true}, results: {ok: FirstApp}}

  # A reset takes the mailbox and a second factor, so neither alone gets in.
  Who: {class: identify, results: {ok: ResetMail, cancel: *restart}}
  ResetMail: {class: tan, propertyRef: Mail, results: {ok: ResetSecond, failed: Failed}}
  ResetSecond:
    class: choose
    results: {passkey: ResetPasskey, totp: ResetApp, mobile: ResetSms, none: Failed}
  ResetPasskey: {class: passkey, propertyRef: Passkey, results: {ok: Reset, other: ResetSecond}}
  ResetApp: {class: totp, results: {ok: Reset, other: ResetSecond}}
  ResetSms: {class: tan, propertyRef: Sms, results: {ok: Reset, failed: Failed}}
  Reset: {class: password-set, results: {ok: Terms}}

  # A payment and the account page each take a second factor anew.
  Confirm:
    class: choose
    results: {passkey: ConfirmPasskey, totp: ConfirmApp, mobile: ConfirmSms, none: Failed}
  ConfirmPasskey: {class: passkey, propertyRef: Passkey, results: {ok: Purpose, other: Confirm}}
  ConfirmApp: {class: totp, results: {ok: Purpose, other: Confirm}}
  ConfirmSms: {class: tan, propertyRef: Sms, results: {ok: Purpose, failed: Failed}}
  Purpose:
    class: dispatch
    properties: {"condition:payment": "#{request.requiredRoles.contains('payment')}"}
    results: {payment: {next: Done, authLevel: payment}, nomatch: Account}
  Account:
    class: account
    results:
      ok: Done
      addPasskey: NewPasskey
      addApp: NewApp
      changePassword: NewPassword
      changeEmail: NewEmail
      changeMobile: NewNumber
  NewPasskey:
    class: passkey-enrol
    propertyRef: Passkey
    properties: {account: "${sess:email}"}
    results: &back {ok: Account, cancel: Account}
  NewApp: {class: totp-enrol, propertyRef: FirstApp, results: *back}
  NewPassword: {class: password-set, results: *back}
  # The login takes a new address over at Done.
  NewEmail:
    class: contact-set
    propertyRef: Mail
    properties: {type: email}
    results: &leave {ok: Done, cancel: Account}
  NewNumber: {class: contact-set, propertyRef: FirstNumber, results: *leave}

  Done: {class: done}
  Failed: {class: error}
