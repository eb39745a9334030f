# Logins that run on the real engine, with no browser or network:
#
#   authgraph test flow.test.yaml --strict
#
# With --strict, each transition of the flow must be taken by some scenario.
flow: flow.yaml

# These users exist in the scenarios only.
users:
  alice:
    password: correct horse
    totp: GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ
    recoveryCodes: [7K2M-Q9XD-4TBE-0WZH]
  bob:
    password: battery staple
    recoveryCodes: [3FHN-8RCW-J5PA-Y6VG]
  carol:
    password: paper clip

# Each step sends a form, and says what must come back. $totp is the code that the app shows.
scenarios:
  a password and the app's code log in:
    - post: {username: alice, password: correct horse}
      expect: {state: Totp}
    - post: {code: $totp}
      expect: {user: alice, factors: [knowledge, possession]}
    - verify: {}    # what the proxy asks
      expect: allowed

  a wrong password asks again:
    - post: {username: alice, password: wrong}
      expect: {state: Password, result: failed}

  a wrong code lets nobody in:
    - post: {username: alice, password: correct horse}
    - post: {code: $wrongTotp}
      expect: {state: Totp, result: failed}
    - verify: {}
      expect: denied

  a new user sets an app up with a recovery code:
    - post: {username: bob, password: battery staple}
      expect: {state: Recovery}
    - post: {recoveryCode: 3FHN-8RCW-J5PA-Y6VG}
      expect: {state: Enrol}
    - post: {code: $totp}
      expect: {user: bob}

  a recovery code stands in for a lost app:
    - post: {username: alice, password: correct horse}
    - post: {recover: ""}    # presses the button
      expect: {state: Recovery}
    - post: {recoveryCode: 7K2M-Q9XD-4TBE-0WZH}
    - post: {code: $totp}
      expect: {user: alice}

  a user with only a password stays out:
    - post: {username: carol, password: paper clip}
      expect: AUTH_ERROR
