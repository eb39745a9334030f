sessions: {inactivityTimeout: 316224000, maxLifetime: 316224000, initialInactivityTimeout: 316224000}
domains:
  portal: {entry: Password}
  office: {entries: {authenticate: First, stepup: Desk}}
  kiosk: {entry: Choose}
  bank: {entry: Operation}
states:
  Password:
    class: password
    properties: {definitions: users.yaml}
    results: {ok: Done, changeRequired: Change}
  Change: {class: password-change, properties: {definitions: users.yaml}, results: {ok: Done}}
  First: {class: password, properties: {definitions: users.yaml}, results: {ok: Remember}}
  Remember: {class: set, properties: {"sess:desk": "${inargs:desk}"}, results: {ok: Totp}}
  Totp:
    class: totp
    authLevel: auth.strong
    properties: {definitions: users.yaml, blockAfter: 3}
    results: {ok: Token, recover: Recovery}
  Recovery: {class: recovery-code, authLevel: auth.strong, properties: {definitions: users.yaml}, results: {ok: Token}}
  Token:
    class: jwt
    properties:
      out.audience: ledger
      out.custom.email: ${sess:email}
      out.custom.mobile: ${sess:mobile}
      out.custom.desk: ${sess:desk}
    results: {ok: Done}
  Desk:
    class: generic
    results: {leave: Failed}
    response:
      value: AUTH_CONTINUE
      gui: {name: Desk, label: "${sess:desk}", elements: [{name: leave, type: submit}]}
  Choose:
    class: dispatch
    properties: {"condition:staff": "${inargs:staff}"}
    results: {staff: First, default: Password}
  Operation:
    class: webflow-operation
    properties: {definitions: users.yaml, stepDefinitions: steps.yaml, retention: 316224000}
    results: {DONE: Done, FAILED: Failed}
  Done: {class: done}
  Failed: {class: error}
