flow: password-tan.yaml
users:
  alice: {password: correct horse, email: alice@example.com}
scenarios:
  a password and the mailed code log in:
    - get:
      expect: {form: Password}
    - post: &alice {username: alice, password: correct horse}
      expect: {state: Tan, sent: alice@example.com}
    - post: {mtanresponse: $tan}
      expect: {user: alice, level: auth.strong, factors: [knowledge, possession]}

  a password alone opens nothing:
    - post: *alice
    - verify:
      expect: denied

  a wrong password sends no code:
    - post: {username: alice, password: wrong horse}
      expect: {state: Password, error: 1, sent: none}

  five wrong passwords lock the name for 15 minutes:
    - post: {username: alice, password: wrong horse}
      repeat: 5
    - post: *alice
      expect: {result: locked, sent: none}
    - wait: 16m
      post: *alice
      expect: {state: Tan}

  a code is void after five minutes, and a new one comes:
    - post: *alice
    - wait: 5m 1s
      post: {mtanresponse: $tan}
      expect: {state: Tan, error: 1, sent: alice@example.com}
    - post: {mtanresponse: $tan}
      expect: {user: alice}

  three tries at each of two codes end the login:
    - post: *alice
    - post: {mtanresponse: $wrongTan}
      repeat: 5
      expect: {state: Tan, error: 1}
    - post: {mtanresponse: $wrongTan}
      expect: {status: AUTH_ERROR, path: [Tan, Failed]}

  a dead mail server lets nobody in:
    - channel: down
      post: *alice
      expect: {status: AUTH_ERROR, result: sendFailed}
