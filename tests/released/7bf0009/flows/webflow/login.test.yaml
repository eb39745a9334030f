flow: login.yaml
users:
  alice: correct horse
scenarios:
  a password and consent log in:
    - &open
      get: {client_id: shop, scope: accounts}
      expect: {form: {fields: [username, password]}}
    - &password
      post: {username: alice, password: correct horse}
      expect: {state: login/CONSENT, form: {values: {webflow.consent.application: shop}}}
    - post: {confirm: confirm}
      expect: {user: alice, level: auth.weak, factors: [knowledge]}

  refusing consent logs nobody in:
    - *open
    - *password
    - post: {cancel: cancel}
      expect: {status: AUTH_ERROR, error: {message: The request was canceled.}}

  the fifth wrong password ends the operation:
    - *open
    - post: {username: alice, password: wrong}
      repeat: 4
      expect: {state: login/USERNAME_PASSWORD_AUTH, error: 1}
    - post: {username: alice, password: wrong}
      expect: AUTH_ERROR

  an unknown operation is refused:
    - get: {operation_id: unknown}
      expect: AUTH_ERROR
