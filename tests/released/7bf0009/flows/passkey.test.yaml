flow: passkey.yaml
users:
  alice: {password: correct horse, roles: [staff], passkey: true}
  bob: {password: battery staple, email: bob@example.com}
scenarios:
  a passkey names its user and is two factors:
    - &challenge
      post:
      expect: {state: Passkey}
    - post: {passkey.response: $passkey}
      expect: {user: alice, roles: [staff], factors: [knowledge, possession]}

  a challenge is good for five minutes:
    - *challenge
    - wait: 5m
      post: {passkey.response: $passkey}
      expect: {state: Passkey, status: AUTH_CONTINUE}

  a first passkey is created behind a password and a code:
    - &other
      device: bob
      post: {other: ""}
      expect: {state: Password}
    - &password
      post: {username: bob, password: battery staple}
    - &code
      post: {mtanresponse: $tan}
      expect: {state: Enrol}
    - post: {passkey.response: $passkey}
      expect: {user: bob}
    - *challenge
    - post: {passkey.response: $passkey}
      expect: {user: bob, level: auth.strong, sent: none}

  it can be put off:
    - *other
    - *password
    - *code
    - post: {skip: ""}
      expect: {user: bob, level: auth.strong}

  wrong codes create none:
    - *other
    - *password
    - post: {mtanresponse: $wrongTan}
      repeat: 6
    - get:
      expect: {state: Passkey}

  nor does a dead mail server:
    - *other
    - channel: down
      post: {username: bob, password: battery staple}
      expect: {status: AUTH_ERROR, result: sendFailed}
