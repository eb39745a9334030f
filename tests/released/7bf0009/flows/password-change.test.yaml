flow: password-change.yaml
users:
  alice: correct horse
  bob: too short
scenarios:
  a good password logs in:
    - post: &alice {username: alice, password: correct horse}
      expect: {user: alice}

  after a year it must be changed first:
    - wait: 365d
      post: *alice
      expect: {state: Change}
    - verify:
      expect: denied
    - post: {oldPassword: correct horse, newPassword: battery staple, repeatedPassword: battery staple}
      expect: {user: alice, factors: knowledge}
    - client: later
      post: *alice
      expect: {result: failed}

  a password against the policy must be changed to one that keeps it:
    - post: {username: bob, password: too short}
      expect: {state: Change}
    - post: {oldPassword: too short, newPassword: also short, repeatedPassword: also short}
      expect: {state: Change, error: {message: Use at least 12 characters.}}
