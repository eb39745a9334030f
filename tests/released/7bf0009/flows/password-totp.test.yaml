flow: password-totp.yaml
users:
  alice:
    password: correct horse
    totp: GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ
    recoveryCodes: [7K2M-Q9XD-4TBE-0WZH]
  bob: {password: battery staple, email: bob@example.com}
scenarios:
  a password and the app's code log in, once for each code:
    - &alice
      post: {username: alice, password: correct horse}
      expect: {state: Totp, sent: none}
    - post: {code: $totp}
      expect: {user: alice, level: auth.strong, factors: [knowledge, possession]}
    - *alice
    - post: {code: $totp}
      expect: {state: Totp, result: failed}
    - wait: 30s
      post: {code: $totp}
      expect: {user: alice}

  wrong codes count in every browser:
    - *alice
    - post: {code: $wrongTotp}
      repeat: 5
      expect: {result: failed}
    - client: other
      post: {username: alice, password: correct horse}
    - client: other
      post: {code: $totp}
      expect: {status: AUTH_CONTINUE, result: locked}

  a first app is set up behind a code by mail:
    - &bob
      device: bob
      post: {username: bob, password: battery staple}
      expect: {state: Tan, sent: bob@example.com}
    - post: {mtanresponse: $tan}
      expect: {state: Enrol}
    - post: {code: $totp}
      expect: {state: Codes}
    - post: {saved: ""}
      expect: {user: bob, level: auth.strong}
    - wait: 30s
      post: {username: bob, password: battery staple}
      expect: {state: Totp, sent: none}
    - post: {code: $totp}
      expect: {user: bob}

  a wrong code by mail sets up nothing:
    - *bob
    - post: {mtanresponse: $wrongTan}
      repeat: 6
    - *bob

  nor does a dead mail server:
    - channel: down
      post: {username: bob, password: battery staple}
      expect: {status: AUTH_ERROR, result: sendFailed}

  a recovery code replaces a lost app, once:
    - *alice
    - &recover
      post: {recover: ""}
      expect: {state: Recovery}
    - post: {recoveryCode: $recoveryCode}
      expect: {state: Enrol}
    - post: {code: $totp}
    - post: {saved: ""}
      expect: {user: alice}
    - *alice
    - *recover
    - post: {recoveryCode: 7K2M-Q9XD-4TBE-0WZH}
      expect: {result: failed}
    - post: {cancel: ""}
    - wait: 30s
      post: {code: $totp}
      expect: {user: alice}
