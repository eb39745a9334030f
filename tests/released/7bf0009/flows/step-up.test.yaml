flow: step-up.yaml
users:
  alice: {password: correct horse, email: alice@example.com}
scenarios:
  a password opens the ordinary pages:
    - &login
      post: {username: alice, password: correct horse}
      expect: {user: alice, level: auth.weak, sent: none}
    - verify: {level: auth.weak}
      expect: allowed

  a strong page asks for a code:
    - *login
    - verify: {level: auth.strong}
      expect: {status: denied, needs: stepup}
    - get:
      expect: {state: Tan, sent: alice@example.com}
    - post: {mtanresponse: $tan}
    - verify: {level: auth.strong}
      expect: {status: allowed, user: alice, factors: [knowledge, possession]}

  a step-up without a login starts at the password:
    - get:
      method: stepup
      expect: {state: Password, sent: none}

  a failed step-up ends the login:
    - *login
    - get:
      method: stepup
    - post: {mtanresponse: $wrongTan}
      repeat: 6
    - verify:
      expect: {status: denied, needs: authenticate}

  a dead mail server gives no higher level:
    - *login
    - channel: down
      get:
      method: stepup
      expect: {status: AUTH_ERROR, result: sendFailed}

  signing out closes the pages:
    - *login
    - get:
      method: logout
      expect: {form: LogoutDialog}
    - post: {submit: continue}
    - verify:
      expect: denied
