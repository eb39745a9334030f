# A login with two factors: a password, then a code from an authenticator app.
# `authgraph states CLASS` describes a class, and `authgraph graph flow.yaml` draws this flow.

# A domain is one login. This one is at /auth/app, and a proxy asks /verify/app.
domains:
  app: {entry: Password}

# Each state does one thing and gives a result, which names the next state.
# A result that is not listed, such as `failed`, shows the state's form again.
states:
  Password:
    class: password
    results: {ok: Totp}

  Totp:
    class: totp
    results:
      ok: Done
      notEnrolled: Recovery    # the user has no app yet
      recover: Recovery        # a button, for a user who has lost it

  # If a password alone could set an app up, the app would be no second factor. So that takes a
  # recovery code, which you give to the user: `authgraph user factors recovery-codes NAME`.
  Recovery:
    class: recovery-code
    results:
      ok: Enrol
      notEnrolled: Failed      # the user has no code left

  # Shows the QR code for the app. There is no way past it, since the code just used may be the last.
  Enrol:
    class: totp-enrol
    properties: {issuer: Example}    # what the app calls your service
    results: {ok: Done}

  Done: {class: done}
  Failed: {class: error}
