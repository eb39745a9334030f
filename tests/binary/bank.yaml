# A bank's logins, as a test of how a flow of thirty states is drawn.
domains:
  ebanking:
    entries:
      authenticate: Route
      stepup: [{state: SignPayment, selector: /pay}, PickFactor]
      logout: Logout
  staff: {entry: Kerberos}
states:
  Route:
    class: dispatch
    properties:
      condition:maintenance: ${inargs:maintenance}
      condition:partner: ${inargs:partner}
    results: {maintenance: Maintenance, partner: PartnerToken, nomatch: Password}
  Maintenance: {class: error}
  PartnerToken:
    class: com.example.saml.AssertionState
    results: {ok: MapPartner, expired: Failed, invalid: Failed}
  MapPartner:
    class: set
    properties: {"sess:channel": partner}
    results: {ok: Terms}
  Password:
    class: password
    authLevel: auth.weak
    results: {ok: Risk, failed: Password, locked: Locked, forgot: AskEmail}
  Locked: {class: error}
  AskEmail:
    class: generic
    results: {default: FindUser, cancel: {next: Route, startOver: true}}
  FindUser:
    class: com.example.idm.LookupState
    results: {ok: ResetCode, unknown: ResetSent, error: Failed}
  ResetCode:
    class: tan
    properties: &mail {recipient: "${sess:email}", mail.smtp.host: smtp.example.com}
    results: {ok: NewPassword, failed: Failed, sendFailed: Failed}
  NewPassword:
    class: com.example.idm.ChangePasswordState
    results: {ok: ResetSent, tooWeak: NewPassword, error: Failed}
  ResetSent:
    class: generic
    results: {default: {next: Route, startOver: true}}
  Risk:
    class: com.example.risk.ScoreState
    results:
      "low:${sess:trustedDevice}": Terms
      low: PickFactor
      high: PickFactor
      fraud: Locked
      error: Failed
  PickFactor:
    class: dispatch
    properties:
      condition:app: ${sess:hasApp}
      condition:mail: ${sess:email}
    results: {app: Push, mail: Tan, nomatch: Letter}
  Push:
    class: com.example.app.PushState
    results:
      ok: {next: Remember, authLevel: auth.strong}
      timeout: Tan
      declined: Failed
      cancel: {next: Route, startOver: true}
  Tan:
    class: tan
    authLevel: auth.strong
    properties: *mail
    results: {ok: Remember, failed: Locked, sendFailed: Failed, cancel: {next: Route, startOver: true}}
  Letter:
    class: com.example.idm.ActivationLetterState
    results: {ok: Enroll, failed: Failed}
  Enroll:
    class: com.example.app.EnrollState
    results: {ok: Push, error: Failed}
  Remember:
    class: set
    properties: {"sess:trustedDevice": "true"}
    results: {ok: Terms, "stepup:ok": Done}
  Terms:
    class: dispatch
    properties:
      condition:outdated: ${sess:termsOutdated}
    results: {outdated: AcceptTerms, nomatch: Roles}
  AcceptTerms:
    class: generic
    results: {accept: Roles, decline: Failed}
  Roles:
    class: com.example.idm.RolesState
    results: {ok: Audit, error: Failed}
  Audit:
    class: com.example.log.AuditState
    results: {ok: Done}
    response: AUTH_DONE
  SignPayment:
    class: tan
    authLevel: payment
    properties: *mail
    results: {ok: Done, failed: Failed, sendFailed: Failed}
  Kerberos:
    class: com.example.KerberosState
    results: {ok: Network, noTicket: StaffPassword}
  StaffPassword:
    class: password
    results: {ok: Network, locked: Locked}
  Network:
    class: dispatch
    properties:
      condition:office: ${sess:office}
    results: {office: Roles, nomatch: StaffCode}
  StaffCode:
    class: tan
    properties: *mail
    results: {ok: Roles, failed: Locked, sendFailed: Failed}
  Logout: {class: logout}
  Done: {class: done}
  Failed: {class: error}
