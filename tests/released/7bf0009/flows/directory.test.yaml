flow: directory.yaml
states:
  Directory: {result: ok, user: alice, roles: [staff], variables: {"sess:email": alice@example.com}}
scenarios:
  the directory's password opens the pages of a group:
    - &login
      post: {username: ALICE, password: correct horse}
      expect: {user: alice, level: auth.weak, sent: none}
    - verify: {role: staff}
      expect: allowed

  a strong page sends a code to the address in the directory:
    - *login
    - verify: {level: auth.strong}
      expect: {status: denied, needs: stepup}
    - get:
      expect: {state: Tan, sent: alice@example.com}
    - post: {mtanresponse: $tan}
      expect: {level: auth.strong, roles: [staff], factors: [knowledge, possession]}

  whatever else the directory says shows the form again:
    - states: {Directory: [failed, locked, expired, error]}
      post: {username: alice, password: a guess}
      repeat: 4
      expect: {status: AUTH_CONTINUE, form: Directory}

  wrong codes end the login:
    - *login
    - get:
      method: stepup
    - post: {mtanresponse: $wrongTan}
      repeat: 6
    - verify:
      expect: {status: denied, needs: authenticate}

  an entry with no address gets no higher level:
    - states: {Directory: {result: ok, user: bob}}
      post: {username: bob, password: battery staple}
    - get:
      method: stepup
      expect: {status: AUTH_ERROR, result: sendFailed, sent: none}
